import { once } from 'node:events';
import type { Socket } from 'node:net';
import { describe, expect, it } from 'vitest';
import type { Answer } from '../../src/http/answer.js';
import { Pool } from '../../src/relay/pool.js';
import { Slots } from '../../src/relay/slots.js';
import { UpstreamCall } from '../../src/relay/upstream-call.js';
import { startBackend } from '../support/backend.js';
import { forThisTest } from '../support/stage.js';

async function pooled() {
  const backend = forThisTest(await startBackend());
  const pool = forThisTest(new Pool(backend.url, 5000));
  const slots = new Slots({ callsPerUpstream: 100, streamsPerUpstream: 100 });
  const sockets: Socket[] = [];
  backend.server.on('connection', (socket) => sockets.push(socket));

  const start = (path: string, headers = {}) =>
    new Promise<Answer>((resolve, reject) => {
      const slot = slots.take('callsPerUpstream');
      const call = new UpstreamCall(resolve, reject, slot, undefined, 0, 0);
      pool.dispatch({ method: 'GET', path, headers }, call);
    });
  const fetchPath = async (path: string) => {
    const { body } = await start(path);
    const echo = JSON.parse(String(await (body as UpstreamCall).read(Infinity)));
    // undici lets one turn pass before a connection is free again.
    await new Promise(setImmediate);
    return echo.url;
  };
  return { backend, pool, sockets, start, fetchPath };
}

describe('a pool', () => {
  it('gives calls that overlap a connection each, and uses those again', async () => {
    const { fetchPath, sockets } = await pooled();
    const paths = ['/a', '/b', '/c'];
    for (let round = 0; round < 3; round++) {
      expect(await Promise.all(paths.map(fetchPath))).toEqual(paths);
    }
    expect(sockets).toHaveLength(3);
  });

  it('puts no call behind an open stream', async () => {
    const { backend, start, fetchPath } = await pooled();
    backend.eventStream('/events');
    await fetchPath('/first');
    await start('/events');
    expect(await fetchPath('/next')).toBe('/next');
  });

  it('recovers from failures, and keeps nothing of them', async () => {
    const { backend, pool, start, fetchPath } = await pooled();
    const refused = { code: 'BAD_GATEWAY' };
    await expect(start('/x', { bad: 'line\nbreak' })).rejects.toMatchObject(refused);
    await backend.close();
    await expect(start('/x')).rejects.toMatchObject(refused);
    expect(pool['clients'].size).toBe(0);
    await backend.reopen();
    expect(await fetchPath('/x')).toBe('/x');
  });

  it('closes its connections, idle or not', async () => {
    const { backend, pool, sockets, start, fetchPath } = await pooled();
    backend.eventStream('/events');
    await Promise.all([start('/events'), fetchPath('/x')]);
    const closed = sockets.map((socket) => once(socket, 'close'));
    await pool.close();
    expect(await Promise.all(closed)).toHaveLength(2);
  });
});
