const NOT_FOUND = 404;
const CONFLICT = 409;

/**
 * Stands in for the scheduler and the kubelet of one namespace. `startProgram(pod)` may resolve with a ready `Program`,
 * which gets SIGTERM when the pod is deleted. Any other pod runs nothing, and is only reported as ready or finished.
 */
export class Kubelet {
  /** The programs that run now, by the name of their pod. */
  readonly programs = new Map();
  /** Of the programs that have been stopped. */
  readonly exitCodes = [];
  readonly #pods = new Map();
  readonly #watching;

  constructor(
    readonly namespace,
    readonly startProgram = async (_pod) => undefined,
  ) {
    this.#watching = namespace.watch('pods', (pod) => this.#onChange(pod));
  }

  /** Call this before the control plane stops. It leaves the programs running. */
  async stop() {
    const endWatch = await this.#watching;
    endWatch();
    await Promise.all([...this.#pods.values()].map(({ starting, stopping }) => stopping ?? starting));
  }

  #onChange(pod) {
    const { uid, deletionTimestamp } = pod.metadata;
    if (!this.#pods.has(uid)) this.#pods.set(uid, { starting: this.#startPod(pod) });
    const known = this.#pods.get(uid);
    if (deletionTimestamp) known.stopping ??= known.starting.then(() => this.#stopPod(pod));
  }

  async #startPod(pod) {
    const { name, uid } = pod.metadata;
    // Only a pod that is on a node gets its grace period. Any other is deleted at once.
    const binding = { metadata: { name, uid }, target: { kind: 'Node', name: 'stand-in' } };
    if (!(await this.#change('POST', `pods/${name}/binding`, binding))) return;
    const program = await this.startProgram(pod);
    if (program) this.programs.set(name, program);
    const status = pod.spec.restartPolicy === 'Always' ? readyStatus() : { phase: 'Succeeded' };
    await this.#change('PATCH', `pods/${name}/status`, { status });
  }

  async #stopPod({ metadata: { name, uid, deletionGracePeriodSeconds } }) {
    const program = this.programs.get(name);
    if (program) {
      this.programs.delete(name);
      const deadline = setTimeout(() => program.signal('SIGKILL'), deletionGracePeriodSeconds * 1000);
      this.exitCodes.push(await program.stop('SIGTERM'));
      clearTimeout(deadline);
    }
    await this.#change('DELETE', `pods/${name}`, { gracePeriodSeconds: 0, preconditions: { uid } });
  }

  /** Resolves with false if the pod has been deleted meanwhile. */
  async #change(method, path, body) {
    try {
      await this.namespace.request(method, path, body);
      return true;
    } catch (error) {
      if (error.code === NOT_FOUND || error.code === CONFLICT) return false;
      throw error;
    }
  }
}

/** Ready since an hour ago, so that a rollout does not wait for `minReadySeconds`. */
function readyStatus() {
  const lastTransitionTime = new Date(Date.now() - 3600_000).toISOString();
  return { phase: 'Running', conditions: [{ type: 'Ready', status: 'True', lastTransitionTime }] };
}
