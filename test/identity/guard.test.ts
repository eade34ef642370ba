import Fastify from 'fastify';
import { afterAll, describe, expect, it } from 'vitest';
import { guard } from '../../src/identity/guard.js';
import { testClock } from '../support/clock.js';
import { collectLogs } from '../support/logs.js';
import { freePort } from '../support/ports.js';
import { forThisTest } from '../support/stage.js';
import { DISCOVERY, startIssuer } from './issuer.js';
import { BAD_TOKENS, GOOD_TOKENS } from './tokens.js';

const issuer = await startIssuer();
const absentIssuer = `http://127.0.0.1:${await freePort()}`;
const bearer = [issuer.url, absentIssuer].map((issuer) => ({ issuer, audience: 'orders' }));
const logs = collectLogs();
const api = Fastify({ loggerInstance: logs.log });
const whoAmI = async (request: any) => ({ username: request.identity?.username });

api.get('/early', { config: { access: { roles: 'admin' } } }, whoAmI);
await api.register(guard, { bearer });
for (const [path, access] of Object.entries({
  '/plain': undefined,
  '/public': { public: true },
  '/staff': { roles: ['admin', 'clerk'] },
  '/write': { scopes: ['write', 'all'], roles: 'clerk' },
  '/users/:id': { claimEquals: { sub: '{id}' } },
  '/teams/:team?': { claimEquals: { 'org.teams': '{team}', email_verified: 'true' } },
})) {
  api.get(path, { config: { access } }, whoAmI);
}
await api.register(async (child) => child.get('/nested', whoAmI));
const url = await api.listen({ host: '127.0.0.1', port: 0 });
afterAll(() => Promise.all([api.close(), issuer.server.close()]));

const send = (path: string, authorization?: string) =>
  fetch(url + path, { headers: authorization ? { authorization } : {} });
const call = async (path: string, claims?: object) =>
  send(path, `Bearer ${await issuer.sign(claims)}`);

describe('tokens', () => {
  it.each(GOOD_TOKENS)('accepts one %s', async (_name, make) => {
    const response = await send('/plain', `Bearer ${await make(issuer)}`);
    expect(await response.json()).toEqual({ username: 'ada' });
  });

  it.each(BAD_TOKENS)('refuses %s', async (_name, reason, make) => {
    const response = await send('/plain', `Bearer ${await make(issuer)}`);
    expect(response.status).toBe(401);
    const challenge = response.headers.get('www-authenticate');
    expect(challenge).toMatch(/^Bearer error="invalid_token", error_description="[^"]+"$/);
    expect(challenge).toMatch(reason);
  });

  it('reads the scheme in any letter case', async () => {
    expect((await send('/plain', `bearer  ${await issuer.sign()}`)).status).toBe(200);
  });

  it.each(['Bearer', 'Bearer a b', 'Bearer "a"', 'Bearer a, Bearer b'])(
    'answers the header %s with invalid_request',
    async (header) => {
      const response = await send('/plain', header);
      expect(response.status).toBe(400);
      expect(response.headers.get('www-authenticate')).toContain('error="invalid_request"');
    },
  );

  it('takes no token from the query, and no other scheme', async () => {
    const token = await issuer.sign();
    expect((await send(`/plain?access_token=${token}`)).status).toBe(401);
    expect((await send('/plain', `DPoP ${token}`)).status).toBe(401);
  });

  it('answers 503 when the issuer is down, and logs why without the token', async () => {
    const token = await issuer.sign({ iss: absentIssuer });
    const response = await send('/plain', `Bearer ${token}`);
    expect(await response.json()).toMatchObject({ status: 503, code: 'PROVIDER_UNAVAILABLE' });
    expect(logs.text()).toContain('ECONNREFUSED');
    expect(logs.text()).not.toContain(token);
  });
});

it('warns once in an outage that its keys and metadata are going stale', async () => {
  const [clock, { log, lines }] = [testClock(), collectLogs('warn')];
  const failing = await startIssuer(clock);
  const server = forThisTest(failing.server);
  const app = forThisTest(Fastify({ loggerInstance: log }));
  await app.register(guard, { bearer: [{ issuer: failing.url, audience: 'orders' }], clock });
  const address = await app.get('/', whoAmI).listen({ host: '127.0.0.1', port: 0 });
  const status = async (header = {}) => {
    const authorization = `Bearer ${await failing.sign({}, header)}`;
    return (await fetch(address, { headers: { authorization } })).status;
  };
  await status();
  for (const path of [DISCOVERY, '/jwks']) server.on(path, { status: 500 });
  clock.advance('3h');
  expect(await status()).toBe(200);
  clock.advance('1m');
  expect(await status({ kid: 'unknown' })).toBe(503);
  expect(lines.filter(({ level }) => level === 40).map(({ cause }) => cause)).toEqual([
    expect.stringContaining(`${DISCOVERY}: it answered 500`),
    expect.stringContaining('/jwks: it answered 500'),
  ]);
});

describe('routes', () => {
  it.each(['/plain', '/early', '/nested', '/missing'])('keeps %s closed', async (path) => {
    const response = await send(path);
    expect(await response.json()).toMatchObject({ status: 401, code: 'UNAUTHORIZED' });
    expect(response.headers.get('www-authenticate')).toBe('Bearer');
  });

  it('opens a public route to anyone but the holder of a bad token', async () => {
    expect(await (await send('/public')).json()).toEqual({});
    expect(await (await call('/public')).json()).toEqual({ username: 'ada' });
    expect((await call('/public', { exp: 1 })).status).toBe(401);
  });

  it.each([
    ['/staff', { roles: ['clerk'] }, 200],
    ['/staff', { roles: ['user'] }, 403],
    ['/early', {}, 403],
    ['/write', { roles: 'clerk', scope: 'read write' }, 200],
    ['/write', { roles: 'clerk', scope: 'writer' }, 403],
    ['/write', { scope: 'write' }, 403],
    ['/users/ada', {}, 200],
    ['/users/Ada', {}, 403],
    ['/users/auth0%7C1', { sub: 'auth0|1' }, 200],
    ['/users/undefined', { sub: undefined, client_id: 'undefined' }, 403],
    ['/teams/7', { org: { teams: [6, 7] }, email_verified: true }, 200],
    ['/teams/7', { org: { teams: [7] }, email_verified: false }, 403],
    ['/teams', { email_verified: true }, 403],
    ['/missing', {}, 404],
  ])('answers %s for %j with %i', async (path, claims, status) => {
    expect((await call(path, claims)).status).toBe(status);
  });

  it('names the scopes that would do', async () => {
    const challenge = (await call('/write')).headers.get('www-authenticate');
    expect(challenge).toBe('Bearer error="insufficient_scope", scope="write all"');
  });
});

describe('set-up faults', () => {
  it.each([
    [{ role: 'admin' }, /"role"/],
    [{ public: true, roles: 'admin' }, /no other rule/],
    [{ claimEquals: { sub: '{user}' } }, /has no :user/],
  ])('refuses the rule %j at start', async (access, fault) => {
    const app = await Fastify().register(guard, { bearer });
    expect(() => app.get('/:id', { config: { access } }, whoAmI)).toThrow(fault);
  });

  const register = async (options: any) => void (await Fastify().register(guard, options));

  it('needs an issuer and an audience', async () => {
    await expect(register({})).rejects.toThrow(/name an issuer/);
    await expect(register({ bearer: [{ issuer: issuer.url }] })).rejects.toThrow(/audience/);
  });

  it.each(['issuer', 'internalUrl', 'jwksUri'])(
    'takes a plain-http %s only when told to',
    async (key) => {
      const entry = { ...bearer[0], [key]: 'http://id.example' };
      await expect(register({ bearer: [entry] })).rejects.toThrow(/plain http/);
      await register({ bearer: [entry], allowInsecureHttp: true });
    },
  );
});
