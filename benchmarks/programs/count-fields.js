/** Almost no work, so that the time is that of reading, moving and writing the records. */
export default function countFields(record) {
  return typeof record === 'string' ? record.split(' ').length : Object.keys(record).length;
}
