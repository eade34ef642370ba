export interface Guard {
  guarantee: number;
  does: string;
  /** Below src. */
  file: string;
  /** The text that is the guard, and what stands in its place once it is removed. */
  remove: [string | RegExp, string];
}

/** The lines on which each guarantee rests. `npm run test:guards` takes them out one by one. */
export const GUARDS: Guard[] = [
  {
    guarantee: 1,
    does: 'seals what is stored',
    file: 'session/sealer.ts',
    remove: [
      /(Buffer\.concat\(\[Buffer\.of\(FORMAT\).*\);)([^]*?open\(sealed: Buffer, place: string\): unknown \{)/,
      'Buffer.from(JSON.stringify(value));$2 return JSON.parse(sealed.toString());',
    ],
  },
  {
    guarantee: 1,
    does: 'binds a value to its key',
    file: 'session/sealer.ts',
    remove: [/Buffer\.from\(place\)/g, "Buffer.from('')"],
  },
  {
    guarantee: 1,
    does: 'hashes the cookie',
    file: 'session/cookies.ts',
    remove: ["hash('sha256', id, 'base64url')", 'id'],
  },
  {
    guarantee: 1,
    does: 'hides the names of indexes',
    file: 'session/sealer.ts',
    remove: ['[digest(first), ...others.map(digest)]', '[text]'],
  },
  {
    guarantee: 1,
    does: 'refuses TRACE',
    file: 'gateway/pipeline.ts',
    remove: ["incoming.method === 'TRACE'", 'false'],
  },
  {
    guarantee: 1,
    does: "keeps a provider's text out of the log",
    file: 'oidc/provider-errors.ts',
    remove: ['plainErrorCode(code) ??', 'code ??'],
  },
  {
    guarantee: 2,
    does: 'asks the store on every call',
    file: 'session/sessions.ts',
    remove: ['await this.store.readHead(key)', 'cached'],
  },
  {
    guarantee: 2,
    does: 'replaces only what exists',
    file: 'session/redis-scripts.ts',
    remove: [
      'return revision == ARGV[2] and 1 or 0',
      "redis.call('MSET', KEYS[1], '1.' .. ARGV[2] .. '.9999999999999', KEYS[2], ARGV[3]) return 1",
    ],
  },
  {
    guarantee: 2,
    does: 'checks again before a retry',
    file: 'gateway/targets.ts',
    remove: ['trip.beginAttempt()', 'false'],
  },
  {
    guarantee: 3,
    does: 'takes a lease',
    file: 'session/lease.ts',
    remove: ['!(await this.acquire(name))', 'false'],
  },
  {
    guarantee: 3,
    does: 'outwaits a slow provider',
    file: 'oidc/refresh-grant.ts',
    remove: ['PATIENCE = 60_000', 'PATIENCE = 0'],
  },
  {
    guarantee: 4,
    does: 'tells a store fault from no session',
    file: 'session/door.ts',
    remove: ['find(sessionKey(id))', 'find(sessionKey(id)).catch(() => undefined)'],
  },
  {
    guarantee: 4,
    does: 'ends on invalid_grant alone',
    file: 'oidc/refresh-grant.ts',
    remove: ["failure.error === 'invalid_grant'", 'true'],
  },
  {
    guarantee: 5,
    does: 'caps pending logins',
    file: 'oidc/pending-logins.ts',
    remove: ['MOST_COOKIES = 8', 'MOST_COOKIES = 99'],
  },
  {
    guarantee: 5,
    does: 'caps their size',
    file: 'oidc/pending-logins.ts',
    remove: ['bytes > MOST_BYTES', 'false'],
  },
  {
    guarantee: 5,
    does: 'verifies a logout token before it writes',
    file: 'oidc/routes/provider-logout.ts',
    remove: ['await verifyLogoutToken(provider, token)', "{ jti: token, sid: 'any' }"],
  },
  {
    guarantee: 6,
    does: 'refuses a foreign origin',
    file: 'http/csrf.ts',
    remove: ["provenance === 'foreign'", 'false'],
  },
  {
    guarantee: 6,
    does: 'compares the token',
    file: 'http/csrf.ts',
    remove: ['isSameSecret(token, sessionToken())', 'true'],
  },
  {
    guarantee: 6,
    does: 'checks WebSockets',
    file: 'http/csrf.ts',
    remove: [/\|\|\s+isWebSocketUpgrade\(incoming\)/, ''],
  },
  {
    guarantee: 6,
    does: 'checks routes that need no identity',
    file: 'gateway/pipeline.ts',
    remove: ['door.isSuspect(incoming, journey.cookies)', 'false'],
  },
  {
    guarantee: 7,
    does: 'compares origins',
    file: 'http/redirect-targets.ts',
    remove: ['url.origin === origin', 'true'],
  },
  {
    guarantee: 7,
    does: 'refuses a path that starts with //',
    file: 'http/redirect-targets.ts',
    remove: ["url.pathname.startsWith('//')", 'false'],
  },
  {
    guarantee: 8,
    does: 'applies the path rules',
    file: 'http/path.ts',
    remove: ['PLAINLY_SAFE.test(path)', 'true'],
  },
  {
    guarantee: 8,
    does: 'refuses look-alikes',
    file: 'routing/matcher.ts',
    remove: ['position > this.#firstGuarded', 'false'],
  },
  {
    guarantee: 9,
    does: 'verifies TLS',
    file: 'relay/pool.ts',
    remove: ['rejectUnauthorized: true', 'rejectUnauthorized: false'],
  },
  {
    guarantee: 9,
    does: 'verifies TLS for WebSockets',
    file: 'relay/web-socket.ts',
    remove: ['rejectUnauthorized: true', 'rejectUnauthorized: false'],
  },
  {
    guarantee: 9,
    does: 'strips our cookies',
    file: 'gateway/pipeline.ts',
    remove: ['cookies.others', 'incoming.headers.cookie'],
  },
  {
    guarantee: 9,
    does: 'drops Set-Cookie for them',
    file: 'gateway/response-headers.ts',
    remove: ['!cookies.isOurs(line)', 'true'],
  },
  {
    guarantee: 9,
    does: 'folds spellings',
    file: 'relay/request-headers.ts',
    remove: ['!UNUSUAL_CHARACTER.test(name)', 'true'],
  },
];

export function without({ file, does, remove: [guard, stump] }: Guard, source: string): string {
  const changed = source.replace(guard, stump);
  if (changed === source) throw new Error(`src/${file} no longer has the guard that ${does}.`);
  return changed;
}
