import type { Rule } from '../base/check.js';
import { argumentOf, fieldNamedBy, fieldsOf, findCandidates } from '../exec/placeholders.js';
import type { InternalBatchOptions } from '../schedule/options.js';

/** A warning lists at most this many of an item's fields. */
const LISTED_FIELDS = 10;

export const aLabel: Rule = [
  "a template with a placeholder, such as '{id}'",
  (template) => findCandidates(`${template}`, {}).length > 0,
];

/**
 * Names tasks by the template of `--label`, which has the placeholders of `exec`. An item that lacks a field of the
 * template keeps its usual name, and the first such item gets a warning.
 */
export function labelFrom(
  template: string,
  warn: (text: string) => void,
): NonNullable<InternalBatchOptions['nameTask']> {
  const placeholders = findCandidates(template, {});
  let hasWarned = false;

  function warnOfMissing(text: string, fields: ReadonlyMap<string, unknown>): undefined {
    const names = [...fields.keys()].slice(0, LISTED_FIELDS).map((name) => `{${name}}`);
    if (!hasWarned)
      warn(`threadboard: an item has no ${text} for --label. It has ${['{}', ...names].join(', ')}`);
    hasWarned = true;
  }

  return ({ item, index }) => {
    const fields = fieldsOf(item);
    let [label, end] = ['', 0];
    for (const placeholder of placeholders) {
      const { text, start, name, modifier } = placeholder;
      const field = fieldNamedBy(placeholder, fields);
      label += template.slice(end, start);
      end = start + text.length;
      if (field !== undefined) label += argumentOf(fields.get(field), field === name ? modifier : '');
      else if (name === '') label += argumentOf(item, modifier);
      else if (text === '{#}') label += index + 1;
      else return warnOfMissing(text, fields);
    }
    return label + template.slice(end);
  };
}
