import { byTocsin, type ReplicatedConfig } from '@tocsin/config';
import {
  type Alert,
  AlertStatus,
  AlertType,
  EventSource,
  type MonitoringEvent,
  type Operation,
  OperationPhase,
  OperationType,
  truncate,
} from '@tocsin/model';
import { nameOfCode } from '@tocsin/utils';
import type { MacroContext } from '../messages/event-macros.ts';
import type { MessageRenderer } from '../messages/message-renderer.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { Escalation } from '../state/state-tables.ts';
import type { StateTransaction } from '../state/state-transaction.ts';
import { advance, type DueOperations, type EscalationContext, isDue } from './escalation.ts';
import { changesHosts, hostOfSighting, operateOnHost } from './host-operations.ts';
import { addressees, commandTargets, type UnrenderedAlert } from './recipients.ts';

const EVENTS_PER_ROUND = 2000;
/** With this many waiting, a channel is dead, and further steps wait rather than fill the memory. */
const MAX_WAITING_ALERTS = 500_000;
const MAX_SUBJECT_LENGTH = 255;
const MAX_MESSAGE_LENGTH = 65_535;

/** Turns the escalations that are due into alerts. */
export class Escalator implements EscalationContext {
  constructor(
    readonly config: ReplicatedConfig,
    readonly status: RuntimeState,
    private readonly texts: MessageRenderer,
  ) {}

  /** True if more is due than one round takes. */
  async escalate(draft: StateTransaction): Promise<boolean> {
    const { status } = this;
    if (status.ledgers.outbox.size > MAX_WAITING_ALERTS)
      throw new Error(`over ${MAX_WAITING_ALERTS} alerts wait to be sent`);
    let count = 0;
    for (const [eventid, escalations] of status.ledgers.escalations) {
      const event = status.events.get(eventid)!;
      if (!escalations.some((each) => isDue(this, each, event, draft.now))) continue;
      if (++count > EVENTS_PER_ROUND) return true;
      const remaining: Escalation[] = [];
      for (const each of escalations)
        remaining.push(...(isDue(this, each, event, draft.now) ? await this.#advance(draft, each, event) : [each]));
      draft.set('escalations', eventid, remaining.length > 0 ? remaining : undefined);
    }
    return false;
  }

  async #advance(draft: StateTransaction, escalation: Escalation, event: MonitoringEvent): Promise<Escalation[]> {
    const { errands, next } = advance(this, escalation, event, draft.now);
    let { told } = escalation;
    for (const errand of errands) {
      const letters = await this.#run(draft, escalation.actionid, errand, event, told);
      const more = letters
        .filter(({ error }) => !error)
        .map(({ userid, mediatypeid }) => [userid, mediatypeid] as const);
      told = [...new Map([...told, ...more].map((pair) => [pair.join(), pair])).values()];
    }
    return next ? [{ ...next, told }] : [];
  }

  async #run(
    draft: StateTransaction,
    actionid: number,
    errand: DueOperations,
    event: MonitoringEvent,
    told: Escalation['told'],
  ): Promise<UnrenderedAlert[]> {
    const { config } = this;
    const { source, object, objectid, hostids, tags } = event;
    const alert = (fields: Partial<Alert>): Alert => ({
      alertid: draft.next('lastId'),
      alerttype: AlertType.message,
      actionid,
      source,
      object,
      objectid,
      hostids,
      tags,
      problemid: event.eventid,
      eventid: errand.occasion === OperationPhase.recovery ? event.r_eventid : event.eventid,
      acknowledgeid: errand.update?.acknowledgeid ?? 0,
      esc_step: errand.step,
      clock: draft.clock,
      userid: 0,
      mediatypeid: 0,
      sendto: '',
      subject: '',
      message: '',
      retries: 0,
      error: '',
      dueAt: 0,
      status: fields.error ? AlertStatus.failed : AlertStatus.waiting,
      ...fields,
    });

    const refusal = await this.#changeHosts(event, errand.operations.filter(changesHosts));
    if (refusal)
      draft.putAlert(alert({ alerttype: AlertType.command, error: `The host could not be changed: ${refusal}.` }));

    const { letters, omitted } = addressees(config, errand, event, told, draft.now);
    if (omitted.length > 0) draft.putAlert(alert({ alerttype: AlertType.omission, status: AlertStatus.sent, omitted }));
    for (const { error = '', ...letter } of letters) {
      const unworded = alert({ ...letter, error });
      const [subject, message] = await this.texts.expand(
        [letter.subject, letter.message],
        occurrenceOf(this.status, unworded),
        'concealed',
      );
      draft.putAlert({
        ...unworded,
        subject: truncate(subject!, MAX_SUBJECT_LENGTH),
        message: truncate(message!, MAX_MESSAGE_LENGTH),
      });
    }
    for (const operation of errand.operations.filter(({ operationtype: type }) => type === OperationType.command)) {
      const { id: scriptid, name } = config.tables.script.get(operation.opcommand!.scriptid);
      const own = event.sighting ? [hostOfSighting(config.tables, event) ?? []].flat() : hostids;
      for (const hostid of commandTargets(config, operation, own)) {
        draft.putAlert(
          alert({
            alerttype: AlertType.command,
            command: { scriptid, hostid },
            message: [config.tables.host.find(hostid)?.host, name].filter(Boolean).join(': '),
          }),
        );
      }
    }
    return letters;
  }

  /** Resolves with the reason if it is refused. */
  async #changeHosts(event: MonitoringEvent, operations: readonly Operation[]): Promise<string | undefined> {
    if (operations.length === 0) return undefined;
    return this.config.write(
      byTocsin(nameOfCode(EventSource, event.source)),
      (transaction) => transaction.attempt(() => operateOnHost(transaction, event, operations))?.message,
    );
  }
}

/** What an alert is about, for the macros in its texts. */
export function occurrenceOf(status: RuntimeState, alert: Alert): MacroContext {
  const event = status.events.get(alert.problemid)!;
  return {
    event,
    alert,
    recovery: alert.eventid === event.r_eventid ? status.events.get(event.r_eventid) : undefined,
    update: event.updates.find(({ acknowledgeid }) => acknowledgeid === alert.acknowledgeid),
    targetid: alert.command?.hostid,
  };
}
