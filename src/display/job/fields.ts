import { inspect } from 'node:util';
import { aBoolean, anObject, anything, check, oneOf, type Rules } from '../../base/check.js';
import type { JobFields, JobOptions, JobStatus } from './types.js';

export { toText } from '../text/describe.js';

export const STATUSES: readonly JobStatus[] = ['normal', 'success', 'warning', 'failure'];
export const UNITS: readonly JobFields['unit'][] = ['items', 'bytes'];

const aStatus = oneOf(...STATUSES);

/** Text and numbers accept any value, because a bad progress update should not fail the work. */
export const FIELD_RULES: Rules<JobOptions> = {
  prefix: anything,
  summary: anything,
  status: aStatus,
  target: anything,
  value: anything,
  unit: ['a unit', (unit) => UNITS.includes(toUnit(unit))],
  unitName: anything,
  payload: anObject,
  clearOnComplete: aBoolean,
};

export function toStatus(status: JobStatus): JobStatus {
  check('status', status, aStatus);
  return status;
}

export function toUnit(unit: unknown): JobFields['unit'] {
  if (unit === 'items' || unit === 'bytes') return unit;
  throw new TypeError(
    `Expected \`unit\` to be one of 'items', 'bytes', got ${inspect(unit)}. To name the items, use \`unitName\``,
  );
}

/** `value` as a finite number, or `undefined` if it cannot be one. */
export function toNumber(value: unknown): number | undefined {
  const number = typeof value === 'bigint' || (typeof value === 'string' && value) ? Number(value) : value;
  return Number.isFinite(number) ? (number as number) : undefined;
}

const ROUNDING_ERROR = 1e-9;

/** How much of `target` is done, from 0 to 1. A target of 0 or less has nothing left to do. */
export function fractionOf(value: number, target: number | undefined): number | undefined {
  if (target === undefined) return undefined;
  // Fractional steps add up with rounding errors: ten times 0.1 is just short of 1.
  const shortfall = Number.isInteger(value) ? 0 : target * ROUNDING_ERROR;
  return value >= target - shortfall ? 1 : value <= 0 ? 0 : value / target;
}

/** Assigns the given fields. `undefined` unsets `target`, and is ignored for the other fields. */
export function assignFields(job: JobFields, fields: Partial<JobFields>): void {
  check('fields', fields, anObject);
  if (fields.prefix !== undefined) job.prefix = fields.prefix;
  if (fields.summary !== undefined) job.summary = fields.summary;
  if (fields.status !== undefined) job.status = fields.status;
  if (fields.unit !== undefined) job.unit = fields.unit;
  if (fields.unitName !== undefined) job.unitName = fields.unitName;
  if (fields.value !== undefined) job.value = fields.value;
  if ('target' in fields) job.target = fields.target;
}
