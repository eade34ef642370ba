/** Joins a route's filters into one function. A kind of hook that no filter has adds no step. */
import { discardAnswer, type Answer } from '../http/answer.js';
import { foldHeaderName } from '../http/headers.js';
import type { Outgoing } from '../relay/outgoing.js';
import type { Filter } from './definition.js';
import type { Exchange, Send } from './exchange.js';

/** The answers that request hooks gave. Response and body hooks let them by untouched. */
type EarlyAnswers = WeakSet<Answer>;

export function buildChain(filters: readonly Filter[], target: Send): Send {
  const early: EarlyAnswers = new WeakSet();
  const send = filters.reduceRight((next, filter) => wrap(filter.send, next), target);
  const filtered = withBodyHooks(filters, early, nest(filters, early, send));
  return neverThrowing(withoutVouchedHeaders(filters, withAccessRules(filters, filtered)));
}

/** Each `around` hook starts a new layer, which holds the filters that are written after it. */
function nest(filters: readonly Filter[], early: EarlyAnswers, send: Send): Send {
  const end = filters.findIndex((filter) => filter.around) + 1;
  const layer = end === 0 ? filters : filters.slice(0, end);
  const inner =
    end === 0 ? send : wrap(layer.at(-1)?.around, nest(filters.slice(end), early, send));
  return withResponseHooks(layer, early, withRequestHooks(layer, early, inner));
}

function wrap(hook: Filter['around'], next: Send): Send {
  if (!hook) return next;
  const rest = neverThrowing(next);
  return (outgoing, exchange) => hook(outgoing, exchange, rest);
}

/** Hooks throw at once, to spare a promise. Callers of a `Send` expect a rejection. */
function neverThrowing(send: Send): Send {
  return (outgoing, exchange) => {
    try {
      return send(outgoing, exchange);
    } catch (error) {
      // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as thrown
      return Promise.reject(error);
    }
  };
}

function withoutVouchedHeaders(filters: readonly Filter[], next: Send): Send {
  const vouched = new Set(filters.flatMap(({ vouchesFor = [] }) => vouchesFor.map(foldHeaderName)));
  if (vouched.size === 0) return next;
  const lengths = new Set([...vouched].map((name) => name.length));
  return (outgoing, exchange) => {
    for (const name in outgoing.headers) {
      if (lengths.has(name.length) && vouched.has(foldHeaderName(name))) {
        delete outgoing.headers[name];
      }
    }
    return next(outgoing, exchange);
  };
}

function withAccessRules(filters: readonly Filter[], last: Send): Send {
  return filters.reduceRight((next: Send, { access }): Send => {
    if (!access) return next;
    return (outgoing, exchange) => {
      const verdict = access(exchange);
      return verdict ? verdict.then(() => next(outgoing, exchange)) : next(outgoing, exchange);
    };
  }, last);
}

function withRequestHooks(filters: readonly Filter[], early: EarlyAnswers, last: Send): Send {
  return filters.reduceRight((next: Send, { request }): Send => {
    if (!request) return next;
    const proceed = (
      answer: Answer | undefined,
      outgoing: Outgoing,
      exchange: Exchange,
    ): Promise<Answer> => {
      if (!answer) return next(outgoing, exchange);
      early.add(answer);
      return Promise.resolve(answer);
    };
    return (outgoing, exchange) => {
      const result = request(outgoing, exchange);
      return result instanceof Promise
        ? result.then((answer) => proceed(answer, outgoing, exchange))
        : proceed(result, outgoing, exchange);
    };
  }, last);
}

function withResponseHooks(filters: readonly Filter[], early: EarlyAnswers, next: Send): Send {
  const hooks = filters.flatMap(({ response }) => response ?? []).reverse();
  if (hooks.length === 0) return next;
  return async (outgoing, exchange) => {
    const answer = await next(outgoing, exchange);
    try {
      if (!early.has(answer)) for (const hook of hooks) hook(answer, exchange);
      return answer;
    } catch (error) {
      discardAnswer(answer);
      throw error;
    }
  };
}

/** Apart from the response hooks, which would otherwise pay for an `await` each. */
function withBodyHooks(filters: readonly Filter[], early: EarlyAnswers, next: Send): Send {
  const hooks = filters.flatMap(({ body }) => body ?? []).reverse();
  if (hooks.length === 0) return next;
  return async (outgoing, exchange) => {
    const answer = await next(outgoing, exchange);
    try {
      if (!early.has(answer)) for (const hook of hooks) await hook(answer, exchange);
      return answer;
    } catch (error) {
      discardAnswer(answer);
      throw error;
    }
  };
}
