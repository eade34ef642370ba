import fc from 'fast-check';
import { expect, it } from 'vitest';
import { splitAt } from '../../src/values/split.js';

it('splits as String.prototype.split does', () => {
  const texts = fc.string({ unit: fc.constantFrom('/', ';', 'a', ' ', '😀') });
  const agrees = fc.property(texts, fc.constantFrom('/', ';'), (text, separator) => {
    expect(splitAt(text, separator)).toEqual(text.split(separator));
  });
  fc.assert(agrees, { seed: 1 });
});
