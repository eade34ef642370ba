/** DPoP towards an API (RFC 9449, sections 7 and 9). */
import { Readable } from 'node:stream';
import type { JWK } from 'jose';
import { discardAnswer, type Answer } from '../../../http/answer.js';
import { GatewayError } from '../../../http/errors.js';
import { firstHeader } from '../../../http/headers.js';
import { signProof } from '../../../identity/dpop-proof.js';
import { copyOutgoing, type Outgoing } from '../../../relay/outgoing.js';
import { createForwarding } from '../../../relay/request-headers.js';
import { httpUrl, scalar } from '../../../values/kinds.js';
import type { RouteContext } from '../../definition.js';
import type { Exchange, Send } from '../../exchange.js';
import { readTarget } from '../../target.js';
import { holdBody } from '../held-body.js';
import { challengeFor } from './api-challenges.js';

export interface BoundToken {
  readonly value: string;
  readonly dpopKey: JWK;
}

export type SendWithProof = (
  token: BoundToken,
  outgoing: Outgoing,
  exchange: Exchange,
  next: Send,
) => Promise<Answer>;

export const proofUrl = scalar('text', 'upstream, forwarded or a URL', (value) =>
  value === 'upstream' || value === 'forwarded'
    ? value
    : httpUrl.safeParse(value).data?.replace(/\/$/, ''),
);

/** What the API will put before the path, when it works out its own URL to compare with `htu`. */
function createBase(
  setting: string,
  upstream: URL,
  { site }: RouteContext,
): (outgoing: Outgoing, exchange: Exchange) => string {
  if (setting === 'upstream') return ({ host }) => `${upstream.protocol}//${host ?? upstream.host}`;
  if (setting !== 'forwarded') return () => setting;
  const addForwarding = createForwarding(site.origin);
  return (outgoing, { incoming }) => {
    addForwarding(outgoing, incoming);
    const told = (name: string): string =>
      firstHeader(outgoing.headers, `x-forwarded-${name}`) ?? '';
    return `${told('proto')}://${told('host')}${told('prefix')}`;
  };
}

export function createProver(setting: string, context: RouteContext): SendWithProof {
  const target = readTarget(context.uri, undefined, () => undefined);
  if (target.kind !== 'upstream')
    return (_token, outgoing, exchange, next) => next(outgoing, exchange);
  const baseOf = createBase(setting, new URL(target.origin), context);
  /** The last that the API gave. It spares later requests the challenge. */
  let latestNonce: string | undefined;

  return async ({ value, dpopKey }, outgoing, exchange, next) => {
    // A body of unknown length may be a stream that never ends, so it is not waited for.
    const isOpenEnded = outgoing.body instanceof Readable && !outgoing.headers['content-length'];
    const isRepeatable = !isOpenEnded && (await holdBody(outgoing, context.limits.bufferSize));
    let nonce = latestNonce;
    for (let attempt = 1; ; attempt++) {
      const request = copyOutgoing(outgoing);
      request.headers.dpop = await signProof(dpopKey, {
        method: request.method,
        url: baseOf(request, exchange) + request.path,
        accessToken: value,
        nonce,
        now: context.clock(),
      });
      const answer = await next(request, exchange);
      nonce = firstHeader(answer.headers, 'dpop-nonce');
      latestNonce = nonce ?? latestNonce;
      delete answer.headers['dpop-nonce'];
      if (!challengeFor(answer, 'use_dpop_nonce')) return answer;

      discardAnswer(answer);
      // Passed on, the 401 would tell the app that its user is logged out.
      if (attempt > 1 || !isRepeatable || nonce === undefined) {
        throw new GatewayError('BAD_GATEWAY', {
          message: 'The service did not take the request. Send it again.',
          headers: { 'retry-after': '0' },
          cause: new Error('The API wants a new DPoP nonce, and the request was not repeated'),
        });
      }
    }
  };
}
