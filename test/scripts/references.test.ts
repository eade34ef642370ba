import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { REFERENCES, renderReference } from '../../scripts/references/files.js';

it.each(Object.keys(REFERENCES))('%s is what `npm run docs` writes', async (name) => {
  const { path, text } = await renderReference(name);
  expect(readFileSync(path, 'utf8')).toBe(text);
});
