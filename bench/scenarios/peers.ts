import { setTimeout as sleep } from 'node:timers/promises';
import { startGateway, type Contender } from '../harness/gateway.js';
import { logInUsers } from '../harness/logins.js';
import { residentBytes } from '../harness/process-tree.js';
import { compare, type Entrant, type Result } from '../harness/rounds.js';
import { settle } from '../harness/runs.js';
import { startStage, type Stage } from '../harness/stage.js';
import { median, sum } from '../harness/statistics.js';
import { MissingTool, needProgram, say, versionOf } from '../harness/tools.js';
import { CONNECTIONS, Load } from '../harness/wrk.js';
import { cloakroom } from '../peers/cloakroom.js';
import { PEERS } from '../peers/registry.js';
import type { Report } from '../report/page.js';
import { peersReport, type Standing } from '../report/peers.js';
import type { Options } from './scenario.js';

const OURS = { id: 'cloakroom', prepare: () => Promise.resolve(cloakroom()) };

const KINDS: Record<string, Standing['kind']> = {
  cloakroom: 'ours',
  node: 'baseline',
  nginx: 'ceiling',
};

async function onAnotherNode(command: string): Promise<Contender> {
  const node = needProgram(command, 'Put it on PATH');
  const name = `Cloakroom on Node ${await versionOf(node, '--version')}`;
  return { ...cloakroom({}, [], node), name };
}

type Arrival = Entrant & Omit<Standing, keyof Result>;

async function arrive(
  stage: Stage,
  contender: Contender,
  kind: Standing['kind'],
  logins: number,
): Promise<Arrival> {
  const { name, version } = contender;
  say(`${name}: starting, and logging ${logins} users in.`);
  let gateway = await startGateway(stage, contender);
  const starts = [gateway.startSeconds];
  // A slow start is not worth repeating: its noise is small beside its length.
  while (starts.length < 5 && sum(starts) < 4) {
    await gateway.stop();
    gateway = await startGateway(stage, contender);
    starts.push(gateway.startSeconds);
  }
  await sleep(1000);
  const idleBytes = residentBytes(gateway.pid);
  const cookies = await logInUsers(gateway, logins);
  if (contender.afterLogins) {
    await gateway.stop();
    gateway = await startGateway(stage, contender.afterLogins);
  }
  const load = new Load(gateway, cookies);
  await settle();
  gateway.freeze();
  return { name, version, kind, load, idleBytes, startSeconds: median(starts) };
}

export async function peers(options: Options): Promise<Report> {
  const present: [Contender, Standing['kind']][] = [];
  const all = [OURS, ...PEERS];
  const chosen = all.filter(({ id }) => options.only?.includes(id) ?? true);
  const others = all.filter((peer) => !chosen.includes(peer)).map(({ id }) => id);
  const notes = others.length > 0 ? [`Left out by \`--only\`: ${others.join(', ')}.`] : [];
  for (const { id, prepare } of chosen) {
    try {
      const contender = await prepare();
      present.push([contender, KINDS[id] ?? 'peer']);
    } catch (error) {
      if (!(error instanceof MissingTool)) throw error;
      notes.push(`Left out: ${id}. ${error.message}.`);
      say(`Leaving out ${id}. ${error.message}`);
    }
  }
  if (present.length === 0) throw new Error('None of the chosen gateways is installed.');
  if (options.alsoOn) present.splice(1, 0, [await onAnotherNode(options.alsoOn), 'variant']);

  const stage = await startStage();
  const arrivals: Arrival[] = [];
  for (const [contender, kind] of present)
    arrivals.push(await arrive(stage, contender, kind, options.logins));
  const results = await compare(arrivals, options);
  const standings = arrivals.flatMap((arrival) =>
    results
      .filter(({ name }) => name === arrival.name)
      .map((result) => ({ ...arrival, ...result })),
  );
  const { logins, rounds, seconds } = options;
  const load = `${logins} sessions, ${CONNECTIONS} connections, medians of ${rounds} runs of ${seconds} s.`;
  return peersReport(standings, [load, ...notes]);
}
