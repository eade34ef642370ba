import { expect, it } from 'vitest';
import { addressesIn } from '../../src/values/addresses.js';

it('judges an address alike each time, however many it has seen', () => {
  const isTrusted = addressesIn(['10.0.0.0/8']);
  const under = (first: number) =>
    Array.from({ length: 600 }, (_, at) => `${first}.0.${at >> 8}.${at & 255}`);
  const all = [...under(11), ...under(10), 'unknown', ''];
  expect([all.filter(isTrusted), all.filter(isTrusted)]).toEqual([under(10), under(10)]);
});
