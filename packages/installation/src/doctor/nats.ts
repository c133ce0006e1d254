import { type NatsStatus, natsVersionError } from '@tocsin/bus';
import { type Finding, formatValue } from '@tocsin/model';
import { checkClock, checkSpace, error, warning } from './findings.ts';

/** NATS's default, which the largest batch needs. */
const MIN_PAYLOAD_BYTES = 1024 * 1024;
/** Fewer replicas have no majority once one is lost. */
const SAFE_REPLICAS = 3;
const SYNC_ADVICE =
  'Put "sync_interval: always" into the jetstream block of every node, and restart the nodes in turn.';

export function checkNats(status: NatsStatus): Finding[] {
  return [
    ...checkPayload(status),
    ...checkNodes(status),
    ...checkAvailability(status),
    ...checkReplicas(status),
    ...checkStreamSpace(status),
  ];
}

function checkPayload({ maxPayloadBytes }: NatsStatus): Finding[] {
  if (maxPayloadBytes >= MIN_PAYLOAD_BYTES) return [];
  return [
    error(
      `NATS has a max_payload of ${formatValue(maxPayloadBytes, 'B')}, so a large batch would hold up its partition for good.`,
      'Set "max_payload: 1MB" or more on every node.',
    ),
  ];
}

function checkNodes({ nodes }: NatsStatus): Finding[] {
  if (nodes.length === 0) {
    return [
      warning(
        'NATS does not tell whether it has "sync_interval: always". Without that, a power cut loses acknowledged values.',
        'Include the accounts that this release\'s "tocsin nats-config" prints, which let Tocsin ask.',
      ),
    ];
  }
  return nodes.flatMap(({ name, version, syncsAlways, clockOffsetSeconds, storedBytes, maxStoredBytes }) => {
    const node = `the NATS node ${name}`;
    const findings = [
      ...checkClock(node, clockOffsetSeconds),
      ...checkSpace(
        `The store of ${node}`,
        storedBytes,
        maxStoredBytes,
        'Give it more disk, and raise max_file_store.',
      ),
    ];
    const versionError = natsVersionError(version);
    if (versionError !== undefined) findings.push(error(versionError, `Upgrade ${node}.`));
    if (!syncsAlways) {
      const message = `The NATS node ${name} lacks "sync_interval: always", so a power cut loses acknowledged values.`;
      findings.push(error(message, SYNC_ADVICE));
    }
    return findings;
  });
}

function checkAvailability({ streams, unavailableStreams }: NatsStatus): Finding[] {
  const findings: Finding[] = [];
  if (unavailableStreams.length > 0) {
    findings.push(
      error(
        `No NATS node answers for ${unavailableStreams.length} of Tocsin's streams, such as ${unavailableStreams[0]}.`,
        'Start the nodes that are down, with the disks that they had.',
      ),
    );
  }
  if (streams.some(({ isClosed }) => isClosed)) {
    findings.push(
      error(
        'The streams were closed by "tocsin nats-export", so no value is processed and no alert is sent.',
        'Run "tocsin nats-import", against the new NATS or, to give up the move, against this one.',
      ),
    );
  }
  return findings;
}

function checkReplicas({ isClustered, streams }: NatsStatus): Finding[] {
  const offlineNodes = new Set(streams.flatMap((stream) => stream.offlineNodes));
  const findings = Array.from(offlineNodes, (name) =>
    error(`The NATS node ${name} is offline.`, 'Start it again. Tocsin stops if most nodes are down.'),
  );
  const replicas = Math.min(...streams.map((stream) => stream.replicas));
  if (isClustered && replicas < SAFE_REPLICAS) {
    findings.push(
      warning(
        `NATS is a cluster, but some of Tocsin's streams have ${replicas} of the ${SAFE_REPLICAS} replicas that survive the loss of a node.`,
        `A server that runs with --replicas ${SAFE_REPLICAS} adds the others.`,
      ),
    );
  }
  return findings;
}

function checkStreamSpace({ streams }: NatsStatus): Finding[] {
  const advice = 'Values wait for an engine or for ClickHouse. Mend that, or raise --queue-size.';
  return streams
    .filter(({ name }) => name.startsWith('TOCSIN_VALUES_'))
    .flatMap(({ name, bytes, maxBytes }) => checkSpace(`The stream ${name}`, bytes, maxBytes, advice));
}
