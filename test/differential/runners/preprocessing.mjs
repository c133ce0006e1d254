// Plays cases of the suite `preprocessing`. All cases of a batch share one host, and so their macros.
import { StepType } from '@tocsin/model';
import { agrees } from '../../conformance/lib/preprocessing.mjs';
import {
  configurationLoaded,
  createEach,
  readAgainst,
  readSettled,
  uniqueName,
  waitFor,
  withHosts,
} from './common.mjs';

// In each list the position of a name is its code in the API.
const VALUE_TYPES = ['FLOAT', 'CHAR', 'LOG', 'UNSIGNED', 'TEXT'];
const ERROR_HANDLERS = ['ORIGINAL_ERROR', 'DISCARD_VALUE', 'CUSTOM_VALUE', 'CUSTOM_ERROR'];
const TRAPPER = 2;
const SECONDS_BETWEEN_VALUES = 10;

const toApiStep = ({ type, parameters, error_handler = 'ORIGINAL_ERROR', error_handler_params = '' }) => ({
  type: StepType[type],
  params: parameters.join('\n'),
  error_handler: ERROR_HANDLERS.indexOf(error_handler),
  error_handler_params,
});

/** One item for each case, on one server. */
class Batch {
  #start = Math.floor(Date.now() / 1000) - 3600;
  #markersSent = 0;

  constructor(server, cases, host, hostid) {
    Object.assign(this, { server, cases, host, hostid });
  }

  async create() {
    const item = (key, { value_type, steps }) => ({
      hostid: this.hostid,
      name: key,
      key_: key,
      type: TRAPPER,
      value_type: VALUE_TYPES.indexOf(value_type),
      preprocessing: steps.map(toApiStep),
    });
    // Without a step, the marker would not queue behind the values that have some.
    const marker = item('marker', { value_type: 'UNSIGNED', steps: [{ type: 'MULTIPLIER', parameters: ['1'] }] });
    const items = this.cases.map((testCase, index) => item(`case.${index}`, testCase));
    [this.markerId, ...this.itemids] = await createEach(this.server, 'item.create', [marker, ...items]);
    await configurationLoaded(this.server);
  }

  /** The values for the trapper: first each case's first value, then each case's second, and so on. */
  rounds() {
    const rounds = [];
    for (const [index, { values }] of this.cases.entries()) {
      if (this.itemids[index] === null) continue;
      for (const [round, input] of values.entries()) {
        const content = typeof input === 'string' ? { value: input } : { value: input.error, state: 1 };
        (rounds[round] ??= []).push({
          host: this.host,
          key: `case.${index}`,
          clock: this.#clockOf(round),
          ns: 0,
          ...content,
        });
      }
    }
    return rounds;
  }

  /** Sends values with a marker after them, and returns once the marker is stored. */
  async send(values) {
    const { failed } = await this.server.send([...values, { host: this.host, key: 'marker', value: '1' }]);
    if (failed > 0) throw new Error(`the trapper refused ${failed} values`);
    this.#markersSent++;
    const readMarkers = () => this.server.api('history.get', { itemids: this.markerId, output: ['value'] });
    await waitFor('a marker', async () => (await readMarkers()).length === this.#markersSent);
  }

  async read() {
    const { server, hostid: hostids } = this;
    const items = await server.api('item.get', { hostids, output: ['state', 'error'], preservekeys: true });
    const histories = new Map(Object.keys(items).map((itemid) => [itemid, new Map()]));
    for (const history of VALUE_TYPES.keys())
      for (const { itemid, clock, value } of await server.api('history.get', { hostids, history }))
        histories.get(itemid).set(Number(clock), value);
    return this.itemids.map((itemid, index) => {
      if (itemid === null) return { refused: true };
      const history = histories.get(itemid);
      const stored = this.cases[index].values.map((_, round) => history.get(this.#clockOf(round)) ?? null);
      const stray = history.size - stored.filter((value) => value !== null).length;
      const { state, error } = items[itemid];
      return { stored, supported: state === '0', ...(error && { detail: error }), ...(stray > 0 && { stray }) };
    });
  }

  #clockOf(round) {
    return this.#start + SECONDS_BETWEEN_VALUES * round;
  }
}

function withBatch(server, cases, work) {
  const host = uniqueName('preprocessing');
  const macros = Object.entries(Object.assign({}, ...cases.map((testCase) => testCase.macros)));
  return withHosts(server, [{ host, macros: macros.map(([macro, value]) => ({ macro, value })) }], async ([hostid]) => {
    const batch = new Batch(server, cases, host, hostid);
    await batch.create();
    return work(batch);
  });
}

export function observeChains({ zabbix, tocsin }, cases, isDeliberate) {
  // If an item's values come in one request, Zabbix sometimes keeps the state that an earlier one gave it.
  const expectations = withBatch(zabbix, cases, async (batch) => {
    for (const round of batch.rounds()) await batch.send(round);
    await batch.send([]);
    return readSettled(() => batch.read(), 1);
  });
  const observations = withBatch(tocsin, cases, async (batch) => {
    await batch.send(batch.rounds().flat());
    return readAgainst(
      expectations,
      () => batch.read(),
      (index, expect, observed) => agrees({ ...cases[index], expect }, observed) || isDeliberate(cases[index]),
    );
  });
  return Promise.all([expectations, observations]);
}
