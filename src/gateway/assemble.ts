import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import { CsrfPolicy } from '../http/csrf.js';
import { RedirectTargets } from '../http/redirect-targets.js';
import type { HttpSettings } from '../http/settings.js';
import type { Site } from '../http/site.js';
import type { Telemetry } from '../http/telemetry.js';
import { BearerVerifier } from '../identity/bearer.js';
import type { BearerIssuerSettings } from '../identity/settings.js';
import { PendingLogins } from '../oidc/pending-logins.js';
import type { Provider } from '../oidc/provider.js';
import { providerAt, withProviderDefaults } from '../oidc/providers.js';
import { TokenKeeper } from '../oidc/token-keeper.js';
import { Upstreams } from '../relay/upstreams.js';
import type { RouteServices } from '../routing/definition.js';
import type { RoutingSettings } from '../routing/settings.js';
import { RouteState } from '../routing/state.js';
import { compileRoutes } from '../routing/table.js';
import { Cookies } from '../session/cookies.js';
import { Door } from '../session/door.js';
import { LEASE_TIMING, Leases } from '../session/lease.js';
import type { OpenedStore } from '../session/open-store.js';
import { Sealer } from '../session/sealer.js';
import type { Sessions } from '../session/sessions.js';
import type { SessionSettings } from '../session/settings.js';
import { SessionUpdater } from '../session/updater.js';
import { SessionWatcher } from '../session/watcher.js';
import type { AddressTest } from '../values/addresses.js';
import type { Clock } from '../values/clock.js';
import { Callers } from './callers.js';
import { drainOnClose } from './drain.js';
import { createFailureAnswers } from './failures.js';
import { frontDoor } from './front-door.js';
import type { Gateway } from './gateway.js';
import { OpenStreams } from './open-streams.js';
import { Pipeline } from './pipeline.js';
import { createServer } from './server.js';
import { connectTargets } from './targets.js';

export interface GatewaySettings extends HttpSettings, RoutingSettings {
  readonly session: SessionSettings;
  readonly bearer: readonly BearerIssuerSettings[];
}

/** What the gateway shares with the optional parts. Whoever opened these closes them. */
export interface Foundations extends OpenedStore {
  readonly site: Site;
  /** The app's root. */
  readonly home: string;
  readonly isTrustedProxy: AddressTest;
  readonly sessions: Sessions;
  readonly providers: ReadonlyMap<string, Provider>;
  readonly keptPrefixes: readonly string[];
  readonly clock: Clock;
  readonly log: Logger;
  readonly telemetry: Telemetry;
}

function createBearerVerifier(
  { bearer }: GatewaySettings,
  { providers, clock, log }: Foundations,
): BearerVerifier | undefined {
  if (bearer.length === 0) return undefined;
  const issuers = bearer.map((entry) => withProviderDefaults(entry, providers));
  return new BearerVerifier(issuers, {
    clock,
    log,
    fetch: (issuer) => providerAt(issuer, providers)?.transport,
  });
}

/** Joins the gateway's parts into a server. `release` runs when it closes, after all else. */
export function assembleGateway(
  settings: GatewaySettings,
  foundations: Foundations,
  release: () => Promise<void>,
): FastifyInstance {
  const { site, home, store, sessions, providers, clock, log } = foundations;
  const { keys, cookie } = settings.session;

  const cookies = new Cookies(cookie, site.isHttps);
  const door = new Door(cookies, new CsrfPolicy(settings), sessions);
  const updater = new SessionUpdater(sessions, new Leases(store, LEASE_TIMING));
  const tokens = new TokenKeeper({ ...foundations, updater });
  const bearer = createBearerVerifier(settings, foundations);
  const callers = new Callers(door, sessions, tokens, bearer);

  const upstreams = new Upstreams(settings);
  const connect = connectTargets({ site, upstreams, sessions });
  const routeNames = new Sealer(keys, 'routes');
  const services: RouteServices = {
    ...foundations,
    limits: settings.limits,
    digest: (text) => routeNames.digests(text)[0],
    providers: [...providers.keys()],
    applicationToken: (request) => tokens.applicationToken(request),
    state: new RouteState(),
  };

  const streams = new OpenStreams(new SessionWatcher(sessions));
  const answerFailure = createFailureAnswers({
    site,
    home,
    log,
    acceptsBearer: bearer !== undefined,
  });
  const table = compileRoutes(settings, services, connect);
  const pipeline = new Pipeline(table, { settings, door, callers, streams, answerFailure });

  const app = createServer({ ...foundations, settings, pipeline, answerFailure });
  const targets = new RedirectTargets(settings, home);
  const pendingLogins = new PendingLogins(keys, cookies, clock);
  app.register(frontDoor(settings, { ...foundations, door, targets, pendingLogins }, pipeline));
  app.decorate<Gateway>('cloakroom', {
    site,
    cookies,
    sessions,
    providers,
    routeState: services.state,
    reloadRoutes(routing) {
      pipeline.table = compileRoutes(routing, services, connect);
    },
    authorize: (incoming) => callers.identify(incoming, cookies.sort(incoming.headers.cookie)),
  });

  drainOnClose(app, streams, settings.timeouts.drain);
  app.addHook('onClose', async () => {
    await updater.close(settings.timeouts.drain);
    await upstreams.close();
    await release();
  });
  return app;
}
