export default (record: string): number => record.split(' ').length;
