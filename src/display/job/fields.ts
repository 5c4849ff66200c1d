import { aBoolean, anObject, anything, check, oneOf, type Rules } from '../../base/check.js';
import type { JobFields, JobOptions, JobStatus } from './types.js';

export { toText } from '../text/describe.js';

export const STATUSES: readonly JobStatus[] = ['normal', 'success', 'warning', 'failure'];
export const UNITS: readonly JobFields['unit'][] = ['items', 'bytes'];

const aStatus = oneOf(...STATUSES);
const aUnit = oneOf(...UNITS);

/** Text and numbers accept any value, because a bad progress update should not fail the work. */
export const FIELD_RULES: Rules<JobOptions> = {
  prefix: anything,
  summary: anything,
  status: aStatus,
  target: anything,
  value: anything,
  unit: aUnit,
  payload: anObject,
  clearOnComplete: aBoolean,
};

export function toStatus(status: JobStatus): JobStatus {
  check('status', status, aStatus);
  return status;
}

export function toUnit(unit: JobFields['unit']): JobFields['unit'] {
  check('unit', unit, aUnit);
  return unit;
}

/** `value` as a finite number, or `undefined` if it cannot be one. */
export function toNumber(value: unknown): number | undefined {
  const number = typeof value === 'bigint' || (typeof value === 'string' && value) ? Number(value) : value;
  return Number.isFinite(number) ? (number as number) : undefined;
}

/** How much of `target` is done, from 0 to 1. A target of 0 or less has nothing left to do. */
export function fractionOf(value: number, target: number | undefined): number | undefined {
  if (target === undefined) return undefined;
  return value >= target ? 1 : value <= 0 ? 0 : value / target;
}

/** Assigns the given fields. `undefined` unsets `target`, and is ignored for the other fields. */
export function assignFields(job: JobFields, fields: Partial<JobFields>): void {
  check('fields', fields, anObject);
  if (fields.prefix !== undefined) job.prefix = fields.prefix;
  if (fields.summary !== undefined) job.summary = fields.summary;
  if (fields.status !== undefined) job.status = fields.status;
  if (fields.unit !== undefined) job.unit = fields.unit;
  if (fields.value !== undefined) job.value = fields.value;
  if ('target' in fields) job.target = fields.target;
}
