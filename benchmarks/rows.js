/**
 * One row of the output. Its `limit` may have a floor, as `atLeast` or `atMost`, and an `aim` or a `remark`.
 * A ratio with a floor goes into the chart if it also has a `headline`: the task, and what it is compared with.
 */
export const figure = (label, value, unit, limit) => ({ label, value, unit, ...limit });

export const ratio = (label, value, limit) => figure(label, value, 'x', limit);

export const each = (results, key, unit) =>
  Object.entries(results).map(([name, result]) => figure(name, result[key], unit));

export const least = (key, ...results) => Math.min(...results.map((result) => result[key]));
