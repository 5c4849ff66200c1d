import workerpool from 'workerpool';
import { double } from './work.js';

workerpool.worker({ double });
