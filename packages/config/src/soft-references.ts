import {
  type Action,
  type ConditionFilter,
  type Correlation,
  ElementType,
  entities,
  type Entity,
  EvalType,
  EventSource,
  InvalidInput,
  type Kind,
  KINDS,
  mapReferences,
  type NetworkMap,
  type Operation,
  OPERATION_LISTS,
  OperationType,
  ownerOfPart,
  type SoftReferenceKind,
  Status,
} from '@tocsin/model';
import type { Tables } from './tables.ts';
import type { Transaction } from './transaction.ts';

/** What an object's loss does to those that mention it, beside taking the mention out. */
const CONSEQUENCES: Partial<Record<Kind, (row: never, lost: ReadonlySet<SoftReferenceKind>) => object>> = {
  action: mendAction,
  correlation: ({ filter }: Correlation) => ({ status: Status.disabled, filter: withoutFormula(filter) }),
  map({ selements, links }: NetworkMap) {
    const kept = selements.filter(
      ({ elementtype, elements }) => elementtype === ElementType.image || elements.length > 0,
    );
    return {
      selements: kept,
      links: links.filter((link) =>
        [link.selementid1, link.selementid2].every((id) => kept.some(({ selementid }) => selementid === id)),
      ),
    };
  },
};

/** An action that has lost whom or how it tells would fail silently, so these cannot be deleted while one needs them. */
const NEEDED_BY_ACTIONS: ReadonlySet<SoftReferenceKind> = new Set([
  'user',
  'usergroup',
  'mediatype',
  'script',
  'proxy',
]);
const MENTIONING = KINDS.filter((kind) =>
  Object.values((entities[kind] as Entity).fields).some(({ mentions }) => mentions),
);
const MENTIONED: ReadonlySet<Kind> = new Set([
  'group',
  'host',
  'trigger',
  'drule',
  'map',
  'service',
  ...(NEEDED_BY_ACTIONS as Set<Kind>),
]);

export function exists(tables: Tables, kind: SoftReferenceKind, id: number): boolean {
  return kind === 'dcheck'
    ? (tables.drule.find(ownerOfPart(id))?.dchecks.some(({ dcheckid }) => dcheckid === id) ?? false)
    : tables[kind].has(id);
}

/** To be called when a row of this kind is deleted, or a rule has lost a check. */
export function mendMentionsLater(transaction: Transaction, deleted: Kind): void {
  if (MENTIONED.has(deleted))
    transaction.checkLater('mentions', () => MENTIONING.forEach((kind) => mend(transaction, kind)));
}

function mend(transaction: Transaction, kind: Kind): void {
  const { tables } = transaction;
  for (const id of tables[kind].ids()) {
    const lost = new Set<SoftReferenceKind>();
    const row = mapReferences(entities[kind], tables[kind].stored(id)!, (target, each) =>
      Number(each) === 0 || exists(tables, target, Number(each)) ? each : void lost.add(target),
    );
    const needed = kind === 'action' && [...lost].find((each) => NEEDED_BY_ACTIONS.has(each));
    if (needed)
      throw new InvalidInput(`the ${entities[needed as Kind].label} is in use by ${transaction.nameOf(kind, id)}`);
    if (lost.size > 0) transaction.put(kind, id, { ...row, ...CONSEQUENCES[kind]?.(row as never, lost), id });
  }
}

function mendAction(action: Action): object {
  const hasTargets = ({
    operationtype: type,
    opcommand_hst: hosts = [],
    opcommand_grp: groups = [],
    opgroup = [],
    optemplate = [],
  }: Operation): boolean =>
    ![
      OperationType.command,
      OperationType.addToGroup,
      OperationType.removeFromGroup,
      OperationType.link,
      OperationType.unlink,
    ].includes(type as never) ||
    action.eventsource === EventSource.service ||
    hosts.length + groups.length + opgroup.length + optemplate.length > 0;
  return {
    status: Status.disabled,
    filter: withoutFormula(action.filter),
    ...Object.fromEntries(OPERATION_LISTS.map((name) => [name, action[name].filter(hasTargets)])),
  };
}

/** A formula that names a condition which is gone becomes "and". */
function withoutFormula<Filter extends ConditionFilter<unknown>>(filter: Filter): Filter {
  const isWhole = (filter.formula.match(/[A-Z]+/g) ?? []).every((id) =>
    filter.conditions.some(({ formulaid }) => formulaid === id),
  );
  return isWhole ? filter : { ...filter, evaltype: EvalType.and, formula: '' };
}
