import type { FastifyInstance } from 'fastify';
import type { Answer } from '../../http/answer.js';
import { GatewayError } from '../../http/errors.js';
import { html } from '../../http/html.js';
import { isNavigation, type Incoming } from '../../http/incoming.js';
import { pageAnswer } from '../../http/page.js';
import { replyWith } from '../../http/reply.js';
import { handleOf, type Session } from '../../session/record.js';
import { LoginDenied } from '../provider-errors.js';
import { redeemCode } from '../redeem-code.js';
import { isGrantWithdrawn } from '../revocation.js';
import { providerNamed, type ProviderRoute, type RoutesContext } from './context.js';
import { failLogin, type Attempt } from './failed-login.js';
import { locationAnswer, wishedStatus } from './wishes.js';

const LONGEST_USER_AGENT = 256;

function onwardTo(
  target: string,
  cookies: string[],
  incoming: Incoming,
  { door }: RoutesContext,
): Answer {
  const headers = { 'set-cookie': cookies, 'referrer-policy': 'no-referrer' };
  if (door.cookies.settings.sameSite !== 'strict' || !isNavigation(incoming)) {
    return locationAnswer(wishedStatus(incoming) ?? 302, target, headers);
  }
  // A redirect would still count as the provider's navigation, on which no Strict cookie is sent.
  return pageAnswer({
    title: 'You are logged in',
    content: html`<a class="button" href="${target}">Continue</a>`,
    headers: { ...headers, refresh: `0; url=${target}` },
  });
}

async function finishLogin(
  context: RoutesContext,
  { provider, incoming, login }: Attempt,
): Promise<Answer> {
  const { site, targets, pendingLogins, door, sessions, telemetry } = context;
  // Asked first: if the store is down, the code is not spent and reloading the page can still work.
  const earlier = await door.admit(incoming);
  if (!login || pendingLogins.hasExpired(login)) {
    // The Back button, or a second tab that was left on the provider's page.
    if (earlier) return onwardTo(login?.successUri ?? targets.afterLogin, [], incoming, context);
    const cause = new Error(
      login
        ? 'The attempt has expired'
        : `No login cookie came: is ${site.origin} the address in the browser?`,
    );
    throw new GatewayError('LOGIN_EXPIRED', { cause });
  }

  const proven = await redeemCode(
    provider,
    login,
    new URL(`${site.redirectUri(provider.id)}?${incoming.query}`),
  );
  const userAgent = (incoming.headers['user-agent'] ?? '').slice(0, LONGEST_USER_AGENT);
  const { id, session } = await sessions.create({
    ...proven,
    userAgent,
    address: incoming.address,
  });
  const revoke = (which: Session, reason: string): Promise<unknown> =>
    sessions.end(which, { event: 'revocation', reason, by: incoming });
  try {
    if (await isGrantWithdrawn(provider, proven.grant)) {
      const reason = 'withdrawn during login';
      throw new LoginDenied('access_denied', 'This login has been ended. Log in again.', reason);
    }
    await sessions.enforceCap(session, incoming, earlier?.session);
    // Its cookie is about to be overwritten. Ended last, so that a login which fails leaves it be.
    if (earlier) await revoke(earlier.session, 'new login');
  } catch (error) {
    // Nobody gets its cookie, yet it would be listed, and count toward the user's cap.
    await revoke(session, 'login failed').catch(() => undefined);
    throw error;
  }

  const { subject } = session.identity;
  telemetry.audit({
    event: 'login',
    provider: provider.id,
    subject,
    session: handleOf(session),
    requestId: incoming.id,
    address: incoming.address,
  });
  const cookies = [pendingLogins.remove(login), ...door.cookies.forSession(id)];
  return onwardTo(login.successUri ?? targets.afterLogin, cookies, incoming, context);
}

export function addCallbackRoute(app: FastifyInstance, context: RoutesContext): void {
  // No HEAD twin: a link checker must not spend the code.
  app.get<ProviderRoute>(
    '/login/oauth2/code/:id',
    { exposeHeadRoute: false },
    async (request, reply) => {
      const { incoming } = request.visit;
      const provider = providerNamed(context, request.params.id);
      const parameters = new URLSearchParams(incoming.query);
      const cookies = context.door.cookies.sort(incoming.headers.cookie);
      const found = context.pendingLogins.find(parameters.get('state') ?? '', cookies);
      // An attempt is good at its own provider's callback only, which defeats a mix-up attack.
      const callback = {
        provider,
        incoming,
        error: parameters.get('error'),
        login: found?.provider === provider.id ? found : undefined,
      };
      const answer = await finishLogin(context, callback).catch((error: unknown) =>
        failLogin(context, callback, error),
      );
      return replyWith(reply, answer);
    },
  );
}
