import { type ReplicatedConfig, systemOrigin } from '@tocsin/config';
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
import { macroContextOf } from '../messages/event-macros.ts';
import type { MessageRenderer } from '../messages/message-renderer.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { Escalation, NotifiedUser } from '../state/state-tables.ts';
import type { StateTransaction } from '../state/state-transaction.ts';
import { advance, type DueOperations, type EscalationContext, isDue } from './escalation.ts';
import { applyHostOperations, changesHosts, findDiscoveredHost } from './host-operations.ts';
import { commandTargets, resolveRecipients, type UnrenderedAlert } from './recipients.ts';

const EVENTS_PER_ROUND = 2000;
/** This many unsent alerts mean that a media type is down. Escalations then wait, to bound memory. */
const MAX_WAITING_ALERTS = 500_000;
const MAX_SUBJECT_LENGTH = 255;
const MAX_MESSAGE_LENGTH = 65_535;

/** Turns the escalations that are due into alerts. */
export class Escalator implements EscalationContext {
  constructor(
    readonly config: ReplicatedConfig,
    readonly state: RuntimeState,
    private readonly renderer: MessageRenderer,
  ) {}

  /** Runs one round of due escalations. Returns true if more are due. */
  async escalate(transaction: StateTransaction): Promise<boolean> {
    const { state } = this;
    if (state.tables.outbox.size > MAX_WAITING_ALERTS)
      throw new Error(`more than ${MAX_WAITING_ALERTS} alerts are waiting to be sent`);
    let count = 0;
    for (const [eventid, escalations] of state.tables.escalations) {
      const event = state.events.get(eventid)!;
      if (!escalations.some((escalation) => isDue(this, escalation, event, transaction.now))) continue;
      // Its operations may change hosts, and all other alerts would wait with them for the long write.
      if (event.sighting && this.config.hasLongWrite) continue;
      count++;
      if (count > EVENTS_PER_ROUND) return true;
      const remaining: Escalation[] = [];
      for (const escalation of escalations) {
        if (!isDue(this, escalation, event, transaction.now)) remaining.push(escalation);
        else remaining.push(...(await this.#advance(transaction, escalation, event)));
      }
      transaction.set('escalations', eventid, remaining.length > 0 ? remaining : undefined);
    }
    return false;
  }

  async #advance(transaction: StateTransaction, escalation: Escalation, event: MonitoringEvent): Promise<Escalation[]> {
    const { dueOperations, next } = advance(this, escalation, event, transaction.now);
    let notified = escalation.told;
    for (const due of dueOperations) {
      const messages = await this.#run(transaction, escalation.actionid, due, event, notified);
      const newlyNotified = messages
        .filter(({ error }) => !error)
        .map(({ userid, mediatypeid }) => [userid, mediatypeid] as const);
      notified = [...new Map([...notified, ...newlyNotified].map((pair) => [pair.join(), pair])).values()];
    }
    return next ? [{ ...next, told: notified }] : [];
  }

  /** Runs operations: changes hosts, and queues messages and commands. Returns the messages. */
  async #run(
    transaction: StateTransaction,
    actionid: number,
    due: DueOperations,
    event: MonitoringEvent,
    notified: readonly NotifiedUser[],
  ): Promise<UnrenderedAlert[]> {
    const { config } = this;
    const { source, object, objectid, hostids, tags } = event;
    const newAlert = (fields: Partial<Alert>): Alert => ({
      alertid: transaction.increment('lastId'),
      alerttype: AlertType.message,
      actionid,
      source,
      object,
      objectid,
      hostids,
      tags,
      problemid: event.eventid,
      eventid: due.phase === OperationPhase.recovery ? event.r_eventid : event.eventid,
      acknowledgeid: due.update?.acknowledgeid ?? 0,
      esc_step: due.step,
      clock: transaction.clock,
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

    const hostError = await this.#changeHosts(event, due.operations.filter(changesHosts));
    if (hostError)
      transaction.putAlert(
        newAlert({ alerttype: AlertType.command, error: `The host could not be changed: ${hostError}.` }),
      );

    const { messages, omitted } = resolveRecipients(config, due, event, notified, transaction.now);
    // This only records who was not notified, and why. It counts as sent so that it is never delivered.
    if (omitted.length > 0)
      transaction.putAlert(newAlert({ alerttype: AlertType.skipped, status: AlertStatus.sent, omitted }));
    for (const { error = '', ...message } of messages) {
      const unrendered = newAlert({ ...message, error });
      const [subject, body] = await this.renderer.expand(
        [message.subject, message.message],
        macroContextOf(this.state, unrendered),
        'masked',
      );
      transaction.putAlert({
        ...unrendered,
        subject: truncate(subject!, MAX_SUBJECT_LENGTH),
        message: truncate(body!, MAX_MESSAGE_LENGTH),
      });
    }
    for (const operation of due.operations.filter(({ operationtype: type }) => type === OperationType.command)) {
      const { id: scriptid, name } = config.tables.script.get(operation.opcommand!.scriptid);
      const eventHostids = event.sighting ? [findDiscoveredHost(config.tables, event) ?? []].flat() : hostids;
      for (const hostid of commandTargets(config, operation, eventHostids)) {
        transaction.putAlert(
          newAlert({
            alerttype: AlertType.command,
            command: { scriptid, hostid },
            message: [config.tables.host.find(hostid)?.host, name].filter(Boolean).join(': '),
          }),
        );
      }
    }
    return messages;
  }

  /** Resolves with an error message if the configuration refuses the change. */
  async #changeHosts(event: MonitoringEvent, operations: readonly Operation[]): Promise<string | undefined> {
    if (operations.length === 0) return undefined;
    return this.config.write(
      systemOrigin(nameOfCode(EventSource, event.source)),
      (transaction) => transaction.attempt(() => applyHostOperations(transaction, event, operations))?.message,
    );
  }
}
