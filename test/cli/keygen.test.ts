import { createPrivateKey } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';

describe('cloakroom keygen', () => {
  it('prints 32 new bytes, and nothing else', async () => {
    const [one, other] = [await runCli(['keygen']), await runCli(['keygen'])];
    expect(one.output).toMatch(/^[\w+/]{43}=\n$/);
    expect(other.output).not.toBe(one.output);
  });

  it('prints a PKCS#8 key with --signing', async () => {
    const { output } = await runCli(['keygen', '--signing']);
    expect(output).toMatch(/^-----BEGIN PRIVATE KEY-----/);
    expect(createPrivateKey(output).asymmetricKeyDetails?.modulusLength).toBe(2048);
  });
});
