import { randomUUID } from 'node:crypto';

const UUID_LENGTH = 36;
const BATCH = 128;

/** Makes random UUIDs a batch at a time, which measures faster than one in each request. */
export function createRequestIds(): () => string {
  let stock = '';
  return () => {
    stock ||= Array.from({ length: BATCH }, () => randomUUID()).join('');
    const id = stock.slice(0, UUID_LENGTH);
    stock = stock.slice(UUID_LENGTH);
    return id;
  };
}
