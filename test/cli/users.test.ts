import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import {
  newEmail,
  PASSWORD,
  SESSION_KEY,
  SIGNING_KEY,
  START,
  visitor,
} from '../accounts/harness.js';
import { runCli, startServe } from '../support/cli.js';
import { makeFolder } from '../support/folders.js';
import { startRedis } from '../support/redis.js';

const [redis, folder] = [await startRedis(), makeFolder()];
const accounts = {
  database: `sqlite:${join(folder.path, 'accounts.db')}`,
  signingKeys: [folder.write('signing.pem', SIGNING_KEY)],
  registration: 'open',
  authorities: ['member'],
  throttle: { failureTime: '0' },
};
const server = await startServe({ accounts, session: { redis: redis.url } });
const site = visitor(server.url);
afterAll(async () => {
  await Promise.all([server.close(), redis.close()]);
  folder.remove();
});

const users = (args: string[], input?: string, file = server.file) =>
  runCli(['users', ...args, '--config', file], { input });
const listed = async (email: string) =>
  JSON.parse((await users(['list', '--json'])).stdout).find((user: any) => user.email === email);

describe('cloakroom users', () => {
  it('adds a user who can log in, with the password from standard input', async () => {
    const email = newEmail();
    const added = await users(
      ['add', email.toUpperCase(), '--grant', 'admin'],
      ' spaces count \r\n',
    );
    expect(added.output).toBe(`Added ${email}. Authorities: member, admin.\n`);
    expect((await (await site.logIn(email, ' spaces count ')).me()).roles).toEqual([
      'member',
      'admin',
    ]);
    expect((await users(['list'])).stdout).toMatch(new RegExp(`${email} +enabled +member, admin`));
  });

  it('grants and revokes authorities', async () => {
    const email = await site.newUser();
    await users(['grant', email, 'one', 'two']);
    await users(['revoke', email, 'member', 'one']);
    expect(await listed(email)).toEqual({
      id: expect.any(String),
      email,
      enabled: true,
      authorities: ['two'],
    });
  });

  it('ends the sessions of a disabled user at once, and enabling does not revive them', async () => {
    const email = await site.newUser();
    const { agent, me } = await site.logIn(email);
    expect((await users(['disable', email])).stdout).toContain('Ended 1 session.');
    expect((await me()).authenticated).toBe(false);
    expect((await site.logIn(email)).page.status).toBe(401);
    await users(['enable', email]);
    expect((await agent.follow(START)).url).toContain('/auth/login/');
    expect((await (await site.logIn(email)).me()).authenticated).toBe(true);
  });

  it('sets a password, which ends the sessions and lifts a lock', async () => {
    const email = await site.newUser();
    const { me } = await site.logIn(email);
    for (let guess = 0; guess < 5; guess++) await site.logIn(email, 'wrong');
    expect((await users(['set-password', email], 'a new password\n')).status).toBe(0);
    expect((await me()).authenticated).toBe(false);
    expect((await site.logIn(email)).page.status).toBe(401);
    expect((await (await site.logIn(email, 'a new password')).me()).authenticated).toBe(true);
  });

  it.each([
    ['disable', 'user disabled'],
    ['set-password', 'password changed'],
  ])('writes an audit line for each session that %s ends', async (command, reason) => {
    const email = await site.newUser();
    await site.logIn(email);
    await site.logIn(email);
    const { stderr, output } = await users([command, email], 'a new password\n');
    const line = { msg: 'audit', event: 'revocation', reason, subject: email };
    const lines = stderr.trim().split('\n');
    expect(lines.map((text) => JSON.parse(text))).toMatchObject([line, line]);
    expect(output).not.toContain('a new password');
  });

  it('says what is wrong, and changes nothing', async () => {
    const [taken, free] = [await site.newUser(), newEmail()];
    const before = (await users(['list'])).stdout;
    for (const [args, input, message] of [
      [['add', taken], PASSWORD, 'already has an account'],
      [['add', 'no-address'], PASSWORD, 'name@example.com'],
      [['add', free, 'a-password'], PASSWORD, 'too many arguments'],
      [['add', free], 'short', 'Use 8 to 255 characters'],
      [['add', free], '', 'Standard input must hold the password'],
      [['grant', taken, 'two words'], '', 'no spaces'],
      [['revoke', taken, 'member', 'admn'], '', 'does not have admn'],
      [['disable', free], '', 'No user has the address'],
    ] as const) {
      expect(await users([...args], input)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining(message),
      });
    }
    expect((await users(['list'])).stdout).toBe(before);
  }, 240_000);

  it('disables a user while Redis is down, and says what is left to do', async () => {
    const email = await site.newUser();
    const session = { keys: [SESSION_KEY], redis: 'redis://127.0.0.1:1' };
    const file = folder.write(
      'down.json',
      JSON.stringify({ publicUrl: server.url, session, accounts }),
    );
    const { status, stderr } = await users(['disable', email], '', file);
    expect([status, stderr]).toEqual([1, expect.stringContaining('Their sessions were not ended')]);
    expect((await listed(email)).enabled).toBe(false);
  });
});
