import { findCandidates, isCounter } from './placeholders.js';
import { Template, type TemplateOptions } from './template.js';

/**
 * Makes a function that gives the paths that a template, such as `out/{/.}.png`, names for an item. For a group of
 * `-n` or `-X`, it gives those of every member. It throws for a column that the item lacks.
 */
export function pathTemplate(text: string, options: TemplateOptions = {}): (item: unknown) => string[] {
  const counter = findCandidates(text, options).find(isCounter);
  if (counter)
    throw new Error(`${counter.text} cannot be part of the path ${text}, as it changes from run to run`);
  // `--literal` is checked against the command, and a warning about the command is not needed twice.
  const template = new Template([text], { ...options, shell: undefined, warn: undefined, isPathList: true });
  return (item) => [...template.commandFor({ item, index: 0, lane: 0 }).words];
}
