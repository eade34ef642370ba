import { expect, it } from 'vitest';
import { createRequestIds } from '../../src/http/request-ids.js';

it('gives whole, distinct UUIDs across its batches', () => {
  const ids = Array.from({ length: 1000 }, createRequestIds());
  expect(ids.filter((id) => !/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(id))).toEqual([]);
  expect(new Set(ids).size).toBe(1000);
});
