export { SharedTexts as Boxes, type StampedText as Stamped } from './texts.js';
