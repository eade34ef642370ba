import { randomBytes } from 'node:crypto';

export function newSessionKey(): string {
  return randomBytes(32).toString('base64');
}
