import { describe, expect, it } from 'vitest';
import { callAt, PAGE } from '../../support/stage.js';
import { routeWith, stageLookAlike } from '../look-alike.js';

describe('a failed login', () => {
  it.each(['SsoLogin', 'Roles=admin', 'Scopes=email', 'ClaimEquals=sub,u1', 'StepUp=5m'])(
    'does not start again by itself when its failure target is behind %s',
    async (rule) => {
      const settings = { routes: [routeWith(rule)], redirects: { afterFailure: '/page' } };
      const { browser, login } = await stageLookAlike({}, { tenants: 'acme' }, settings);
      const open = (path: string) => callAt(browser.origin)(path, undefined, { headers: PAGE });
      expect((await open('/page')).status).toBe(302);
      const { pathname, search } = new URL((await login()).headers.get('location')!);
      const page = await open(pathname + search);
      expect([page.status, page.headers.location]).toEqual([401, undefined]);
    },
  );

  it('is logged with no advice for an error code that has none', async () => {
    const scene = await stageLookAlike({}, {});
    await scene.login({ error: 'constructor' });
    expect(scene.logs.text()).toContain('"The provider answered constructor."');
  });

  it('is what a token that has run out gives, when nothing can renew it', async () => {
    const scene = await stageLookAlike({ answer: { expires_in: 0, refresh_token: null } }, {});
    expect((await scene.login()).status).toBe(502);
    expect(scene.logs.text()).toContain('no refresh token');
  });
});
