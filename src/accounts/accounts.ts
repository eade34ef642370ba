import type { FastifyPluginAsync } from 'fastify';
import { GATEWAY_CLIENT } from '../config/accounts.js';
import type { Site } from '../http/site.js';
import type { Telemetry } from '../http/telemetry.js';
import { providerSettings, type ProviderSettings } from '../oidc/settings.js';
import type { Sessions } from '../session/sessions.js';
import { Credentials } from './credentials.js';
import { openParts, type Parts, type PartsContext } from './parts.js';
import { Clients } from './provider/clients.js';
import { createProvider } from './provider/provider.js';
import { inProcessFetch, protocolRoutes } from './provider/routes.js';
import { ProviderStorage } from './provider/storage.js';
import { loadSigningKeys, type SigningKeys } from './signing-keys.js';
import { FormGuard } from './web/form-guard.js';
import type { DemoUser } from './web/forms.js';
import { pageRoutes } from './web/page-routes.js';
import { Pages } from './web/pages.js';
import { registrationRoutes } from './web/registration-routes.js';
import type { Web } from './web/web.js';

/** For `cloakroom dev`. No settings file can ask for these. */
export interface AccountsOverrides {
  /** Created at start, and named with their passwords on the login page. */
  readonly demoUsers?: readonly DemoUser[];
}

export interface AccountsContext extends PartsContext {
  readonly site: Site;
  /** The URL at which the app starts. */
  readonly home: string;
  readonly telemetry: Telemetry;
  readonly sessions: Sessions;
  readonly overrides?: AccountsOverrides;
}

export interface Accounts {
  /** How the gateway logs in here. */
  readonly provider: ProviderSettings;
  /** The gateway's back channel to this provider, within the process. */
  readonly fetch: typeof fetch;
  /** Serves everything below /auth, and closes the database with the server. */
  readonly plugin: FastifyPluginAsync;
}

export async function openAccounts(context: AccountsContext): Promise<Accounts> {
  const keys = await loadSigningKeys(context.settings.signingKeys);
  const parts = await openParts(context);
  try {
    return await assemble(context, parts, keys);
  } catch (error) {
    await parts.users.close();
    throw error;
  }
}

async function assemble(
  context: AccountsContext,
  parts: Parts,
  keys: SigningKeys,
): Promise<Accounts> {
  const { settings, site, sessionKeys, overrides: { demoUsers = [] } = {} } = context;
  const pages = await Pages.load(site, context.home, settings.pages);
  const clients = new Clients(site, parts);
  const storage = new ProviderStorage(parts);
  const { provider, attempts } = createProvider(site, { parts, storage, clients, keys, pages });
  const web: Web = {
    ...context,
    parts,
    provider,
    attempts,
    pages,
    demoUsers,
    credentials: new Credentials(parts),
    guard: new FormGuard(site, sessionKeys),
  };
  for (const { username: email, password, authorities } of demoUsers) {
    const passwordHash = await parts.passwords.hash(password);
    await parts.users.create({ email, passwordHash, authorities });
  }
  return {
    provider: providerSettings.parse({
      issuer: provider.issuer,
      label: settings.pages.name,
      clientId: GATEWAY_CLIENT,
      clientSecret: clients.gatewaySecret,
      // The ID token already holds every claim.
      userinfo: false,
    }),
    fetch: inProcessFetch(provider),
    async plugin(scope) {
      scope.addHook('onClose', () => parts.users.close());
      await scope.register(protocolRoutes(provider));
      await scope.register(pageRoutes(web));
      await scope.register(registrationRoutes(web));
    },
  };
}
