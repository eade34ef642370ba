import { readFileSync } from 'node:fs';

/** Its message continues a sentence that begins with the file's name. */
export class UnreadableFile extends Error {}

const REASONS: Record<string, string> = {
  ENOENT: 'does not exist. A relative path starts at the working directory',
  EACCES: 'may not be read by this user. Check its owner and mode',
  EISDIR: 'is a folder, not a file',
};

/** Without a byte-order mark, the zero half of the first character gives UTF-16 away. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

function decode(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const [before = ''] = new TextDecoder(encoding).decode(bytes).split('\uFFFD');
    const line = before.split('\n').length;
    throw new UnreadableFile(`is not UTF-8 or UTF-16 on line ${line}. Save it as UTF-8`);
  }
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending. */
export function readTextFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw new UnreadableFile(REASONS[code] ?? `cannot be read (${code})`);
  }
  return decode(bytes).replace(/\r\n?/g, '\n');
}

/** In the same encodings. PEM is ASCII, so a stray byte can only be in a comment, and is let by. */
export function readPemFile(path: string): string {
  const bytes = readFileSync(path);
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}
