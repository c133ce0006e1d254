import type { ConfigStore } from '@tocsin/config';
import {
  type Alert,
  type CommandTask,
  type GlobalScript,
  MediaKind,
  type MediaType,
  RunsOn,
  ScriptKind,
  Status,
} from '@tocsin/model';
import { fileIn, messageOf, runToSuccess } from '@tocsin/runtime';
import { nameOfCode } from '@tocsin/utils';
import type { MacroContext } from '../messages/event-macros.ts';
import type { MessageRenderer } from '../messages/message-renderer.ts';
import { sendToAlertmanager } from './alertmanager.ts';
import { type Channel, type SendResult, timeoutMsOf, Undeliverable } from './channel.ts';
import { sendEmail } from './email.ts';
import { withValues } from './shell.ts';
import { Webhooks } from './webhook.ts';

export interface AlerterOptions {
  readonly alertScripts?: string;
  readonly allowCommands?: boolean;
}

/** Has a command run at the site of a proxy, or for the proxy 0 on this server. Resolves with what it prints. */
export type CommandRunner = (proxyid: number, order: CommandTask) => Promise<string>;

/** Sends one message, or runs one global script. What it says of a failure holds no secret macro. */
export class Alerter {
  readonly #webhooks = new Webhooks();
  readonly #channels: Readonly<Record<number, Channel>>;

  constructor(
    private readonly config: ConfigStore,
    private readonly texts: MessageRenderer,
    private readonly options: AlerterOptions,
    private readonly command: CommandRunner,
  ) {
    this.#channels = {
      [MediaKind.email]: sendEmail,
      [MediaKind.webhook]: this.#webhooks.send,
      [MediaKind.Alertmanager]: sendToAlertmanager,
      [MediaKind.script]: async ({ type, parameters }) => ({
        response: await runToSuccess(
          fileIn(options.alertScripts, '--alert-scripts', type.exec_path),
          parameters.map(({ value }) => value),
          timeoutMsOf(type),
        ),
      }),
    };
  }

  async send(type: MediaType, occurrence: MacroContext & { alert: Alert }): Promise<SendResult> {
    const { event, recovery, alert } = occurrence;
    const { tables, installation } = this.config;
    const channel = this.#channels[type.type];
    if (!channel) throw new Undeliverable('Tocsin cannot send by a GSM modem; use a webhook or a script');
    const [username, password, ...values] = await this.texts.expand(
      [type.username, type.passwd, ...type.parameters.map(({ value }) => value)],
      occurrence,
      'revealed',
    );
    const parameters = type.parameters.map(({ name }, place) => ({ name, value: values[place]! }));
    const about = event && {
      event,
      installation,
      isRecovery: recovery !== undefined,
      hosts: event.hostids.flatMap((id) => tables.host.find(id)?.host ?? []),
    };
    return this.#masking(
      event?.hostids ?? [],
      channel({ ...alert, type, parameters, about, login: { username: username!, password: password! } }),
    );
  }

  async execute(script: GlobalScript, occurrence: MacroContext): Promise<SendResult> {
    if (!this.options.allowCommands)
      throw new Undeliverable('commands and global scripts are off; start the server with --allow-commands');
    const hostids = [...(occurrence.event?.hostids ?? []), occurrence.targetid ?? 0];
    return this.#masking(hostids, this.#execute(script, occurrence));
  }

  prepare(): void {
    const { user, mediatype } = this.config.tables;
    const used = new Set([...user.all()].flatMap(({ medias }) => medias.map(({ mediatypeid }) => mediatypeid)));
    const isLiveWebhook = ({ type, status }: MediaType): boolean =>
      type === MediaKind.webhook && status === Status.enabled;
    this.#webhooks.keepReady(new Set([...used].filter((id) => isLiveWebhook(mediatype.get(id)))));
  }

  /** Undoes `prepare`. It can still send, as for a test. */
  rest(): void {
    this.#webhooks.keepReady(new Set());
  }

  stop(): Promise<void> {
    return this.#webhooks.stop();
  }

  async #execute(script: GlobalScript, occurrence: MacroContext): Promise<SendResult> {
    const { config, texts } = this;
    const timeoutMs = timeoutMsOf(script);
    if (script.type === ScriptKind.webhook) {
      const values = await texts.expand(
        script.parameters.map(({ value }) => value),
        occurrence,
        'revealed',
      );
      return this.#webhooks.run(
        -script.id,
        script.command,
        script.parameters.map(({ name }, place) => ({ name, value: values[place]! })),
        timeoutMs,
      );
    }
    if (script.type !== ScriptKind.command && script.type !== ScriptKind.SSH)
      throw new Undeliverable(`Tocsin cannot run a script of the type ${nameOfCode(ScriptKind, script.type)}`);
    const host = config.tables.host.find(occurrence.targetid ?? 0);
    const way = script.type === ScriptKind.SSH ? 'SSH' : script.execute_on === RunsOn.agent ? 'agent' : 'shell';
    if (!host && way !== 'shell') throw new Undeliverable('there is no host to run it on');

    const values: string[] = [];
    const [marked] = await texts.expand(
      [script.command],
      occurrence,
      'revealed',
      (value) => `\0${values.push(value) - 1}\0`,
    );
    const [username, password, port] = await texts.expand(
      [script.username, script.password, script.port],
      occurrence,
      'revealed',
    );
    const login = {
      authtype: script.authtype,
      username: username!,
      password: password!,
      privatekey: script.privatekey,
      port: port!,
    };
    const proxyid = way === 'shell' && script.execute_on === RunsOn.server ? 0 : (host?.proxyid ?? 0);
    return {
      response: await this.command(proxyid, {
        kind: 'command',
        way,
        hostid: host?.id ?? 0,
        command: withValues(marked!, values),
        timeoutMs,
        login,
      }),
    };
  }

  async #masking(hostids: readonly number[], sending: Promise<SendResult>): Promise<SendResult> {
    const mask = (text: string): string =>
      this.config.macros.masked(
        text,
        hostids.filter((id) => this.config.tables.host.has(id)),
      );
    try {
      const { response, log, tags } = await sending;
      return { response: response && mask(response), log: log?.map(mask), tags };
    } catch (error) {
      throw Object.assign(error as Error, {
        message: mask(messageOf(error)),
        log: (error as SendResult).log?.map(mask),
      });
    }
  }
}
