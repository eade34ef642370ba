import type { RouteServices } from './definition.js';
import { Breaker, type BreakerRule, type BreakerState } from './filters/resilience/breaker.js';
import { MemoryCounters, type Counters } from './filters/resilience/counters.js';
import { RedisCounters } from './filters/resilience/redis-counters.js';

export type { BreakerState };

/** What filters remember between requests and across reloads. One for each gateway. */
export class RouteState {
  /** What the admin listener shows: under each name, the breaker that was last made or used. */
  readonly breakers = new Map<string, Pick<Breaker, 'state'>>();
  readonly #breakersByRule = new Map<string, Breaker>();
  #counters: Counters | undefined;

  /** The same name and rule give the same breaker, to another route or after a reload. */
  breaker(name: string, rule: BreakerRule, { clock, log }: RouteServices): Breaker {
    const key = JSON.stringify([name, rule]);
    const breaker =
      this.#breakersByRule.get(key) ??
      new Breaker(rule, clock, (state) => {
        const level = state === 'open' ? 'warn' : 'info';
        log[level]({ breaker: name, state }, 'A circuit breaker changed state.');
      });
    this.#breakersByRule.set(key, breaker);
    this.breakers.set(name, breaker);
    return breaker;
  }

  counters({ redis, clock, log }: RouteServices): Counters {
    return (this.#counters ??= redis ? new RedisCounters(redis, log) : new MemoryCounters(clock));
  }
}
