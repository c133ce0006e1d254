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
import type { FairScheduler } from '../fairness/fair-scheduler.ts';
import { chargedHostOf } from '../fairness/fair-share.ts';
import { macroContextOf } from '../messages/event-macros.ts';
import type { MessageRenderer } from '../messages/message-renderer.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { Escalation, NotifiedUser } from '../state/state-tables.ts';
import { advance, type DueOperations, type EscalationContext, isDue } from './escalation.ts';
import { applyHostOperations, changesHosts, findDiscoveredHost } from './host-operations.ts';
import { commandTargets, resolveRecipients, type UnrenderedAlert } from './recipients.ts';

const MAX_SUBJECT_LENGTH = 255;
const MAX_MESSAGE_LENGTH = 65_535;

/** The next step of an event's escalations. It holds only while the event and its escalations are unchanged. */
export interface EscalationPlan {
  readonly event: MonitoringEvent;
  readonly before: readonly Escalation[];
  readonly after: Escalation[];
  /** They get their ids when the plan is committed. */
  readonly alerts: Alert[];
}

/** Works out the alerts of the escalations that are due, and renders their messages. */
export class EscalationPlanner implements EscalationContext {
  constructor(
    readonly config: ReplicatedConfig,
    readonly state: RuntimeState,
    private readonly renderer: MessageRenderer,
    private readonly scheduler: FairScheduler,
  ) {}

  /** Resolves with undefined if the event no longer has an escalation. */
  async plan(eventid: number): Promise<EscalationPlan | undefined> {
    const event = this.state.events.get(eventid);
    const before = this.state.tables.escalations.get(eventid);
    if (!event || !before) return undefined;
    const plan: EscalationPlan = { event, before, after: [], alerts: [] };
    const now = Date.now() / 1000;
    for (const escalation of before) {
      if (isDue(this, escalation, event, now)) await this.#advance(plan, escalation, now);
      else plan.after.push(escalation);
    }
    return plan;
  }

  async #advance(plan: EscalationPlan, escalation: Escalation, now: number): Promise<void> {
    const { dueOperations, next } = advance(this, escalation, plan.event, now);
    let notified = escalation.isAfterword
      ? await this.#notifiedEarlier(plan.event, escalation, dueOperations)
      : escalation.told;
    for (const due of dueOperations) {
      const messages = await this.#run(plan, escalation.actionid, due, notified, now);
      // As in Zabbix, a message about an update does not involve its recipient in the problem.
      if (due.phase === OperationPhase.update) continue;
      const newlyNotified = messages
        .filter(({ error }) => !error)
        .map(({ userid, mediatypeid }) => [userid, mediatypeid] as const);
      notified = [...new Map([...notified, ...newlyNotified].map((pair) => [pair.join(), pair])).values()];
    }
    if (next) plan.after.push({ ...next, told: notified });
  }

  /** Whom an escalation that has ended had notified, if the operations need to know. Only its alerts still tell. */
  async #notifiedEarlier(
    event: MonitoringEvent,
    { actionid }: Escalation,
    dueOperations: readonly DueOperations[],
  ): Promise<NotifiedUser[]> {
    const operations = dueOperations.flatMap((due) => due.operations);
    if (!operations.some(({ operationtype: type }) => type === OperationType.notifyInvolvedOfUpdate)) return [];
    return (await this.renderer.earlierAlertsOf(event))
      .filter((alert) => alert.actionid === actionid && alert.acknowledgeid === 0 && alert.sendto !== '')
      .map(({ userid, mediatypeid }) => [userid, mediatypeid]);
  }

  /** Runs operations: changes hosts, and queues messages and commands. Returns the messages. */
  async #run(
    { event, alerts }: EscalationPlan,
    actionid: number,
    due: DueOperations,
    notified: readonly NotifiedUser[],
    now: number,
  ): Promise<UnrenderedAlert[]> {
    const { config } = this;
    const { source, object, objectid, hostids, tags } = event;
    const newAlert = (fields: Partial<Alert>): Alert => ({
      alertid: 0,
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
      clock: Math.floor(now),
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
      alerts.push(newAlert({ alerttype: AlertType.command, error: `The host could not be changed: ${hostError}.` }));

    const { messages, omitted } = await this.scheduler.run(chargedHostOf(event), () =>
      resolveRecipients(config, due, event, notified, now),
    );
    // This only records who was not notified, and why. It counts as sent so that it is never delivered.
    if (omitted.length > 0) alerts.push(newAlert({ alerttype: AlertType.skipped, status: AlertStatus.sent, omitted }));
    const earlier = due.cancellation && messages.length > 0 ? await this.renderer.earlierAlertsOf(event) : [];
    for (const { error = '', ...message } of messages) {
      const unrendered = newAlert({ ...message, error });
      const [subject, body] = await this.renderer.expand(
        [message.subject, message.message],
        macroContextOf(this.state, unrendered),
        'masked',
        MAX_MESSAGE_LENGTH,
      );
      const rendered = { ...unrendered, subject: subject!, message: body! };
      const alert = due.cancellation ? cancellationNote(rendered, due.cancellation, earlier) : rendered;
      alerts.push({
        ...alert,
        subject: truncate(alert.subject, MAX_SUBJECT_LENGTH),
        message: truncate(alert.message, MAX_MESSAGE_LENGTH),
      });
    }
    for (const operation of due.operations.filter(({ operationtype: type }) => type === OperationType.command)) {
      const { id: scriptid, name } = config.tables.script.get(operation.opcommand!.scriptid);
      const eventHostids = event.sighting ? [findDiscoveredHost(config.tables, event) ?? []].flat() : hostids;
      for (const hostid of commandTargets(config, operation, eventHostids)) {
        alerts.push(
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

/** The note repeats the last message to its address, so that a pager can find the incident that it has opened. */
function cancellationNote(alert: Alert, reason: string, earlier: readonly Alert[]): Alert {
  const note = `NOTE: Escalation canceled: ${reason}.`;
  const sameFields = ['actionid', 'userid', 'mediatypeid', 'sendto', 'alerttype', 'acknowledgeid'] as const;
  const last = earlier.findLast((candidate) => sameFields.every((field) => candidate[field] === alert[field]));
  if (!last) return { ...alert, message: note };
  const { subject, message, esc_step } = last;
  return { ...alert, subject, esc_step, message: `${note}\nLast message sent:\n${message}` };
}
