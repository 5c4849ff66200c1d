import { CommandMistake } from './mistakes.js';
import { findCandidates, isCounter } from './placeholders.js';
import { Template, type TemplateOptions } from './template.js';

/**
 * Makes a function that gives the paths that a template, such as `out/{/.}.png`, names for an item. For a group of
 * `-n` or `-X`, it gives the paths of every member. It throws for a column that the item lacks.
 */
export function pathTemplate(text: string, options: TemplateOptions = {}): (item: unknown) => string[] {
  // `-I` protects the braces of the command. A path that does not use its text still has its own placeholders.
  const replace =
    options.replace !== undefined && text.includes(options.replace) ? options.replace : undefined;
  const pathOptions = { ...options, replace, shell: undefined, warn: undefined, isPathList: true };
  const counter = findCandidates(text, pathOptions).find(isCounter);
  if (counter)
    throw new Error(`${counter.text} cannot be part of the path ${text}, as it changes from run to run`);

  const template = new Template([text], pathOptions);
  return (item) => {
    try {
      return [...template.commandFor({ item, index: 0, lane: 0 }).words];
    } catch (error) {
      throw error instanceof CommandMistake
        ? new Error(`Cannot use the path ${text}. ${error.problem}`)
        : error;
    }
  };
}
