import { userNumber } from '../harness/logins.js';
import { benchPath } from '../harness/tools.js';
import type { Peer } from './peer.js';

/** No peer: it shows how far from nginx Node and undici are with no work of ours. */
export const nodeRelay: Peer = {
  id: 'node',
  prepare: () =>
    Promise.resolve({
      name: 'Node and undici, bare proxy',
      version: process.versions.node,
      async launch({ stage, port }) {
        const token = await stage.provider.sign(userNumber(0));
        const values = [String(port), stage.backend.url, token];
        return { command: [process.execPath, benchPath('peers/node-relay.mjs'), ...values] };
      },
    }),
};
