import { ElementType, idOfPart, InvalidInput, ownerOfPart, ProbeType, type Row } from '@tocsin/model';
import type { Transaction } from '../transaction.ts';
import { type Editor, type Input, plainEditor } from './editor.ts';

/** Gives each part the id that it came with if that is one of this owner's, and else a new one. */
function numbered(ownerid: number, given: readonly number[], former: readonly number[]): number[] {
  let next = Math.max(idOfPart(ownerid, -1), ...former, ...given.filter((id) => ownerOfPart(id) === ownerid));
  return given.map((id, place) => (ownerOfPart(id) === ownerid && given.indexOf(id) === place ? id : ++next));
}

/** `finish` also gets the row as it was, if it was. */
function withBefore<K extends 'drule' | 'map'>(
  kind: K,
  finish: (transaction: Transaction, after: Row<K>, before: Row<K> | undefined) => void,
): Editor {
  const plain = plainEditor(kind);
  return {
    ...plain,
    create(transaction, input) {
      const id = plain.create(transaction, input);
      finish(transaction, transaction.require(kind, id), undefined);
      return id;
    },
    update(transaction, id, input) {
      const before = transaction.require(kind, id);
      plain.update(transaction, id, input);
      finish(transaction, transaction.require(kind, id), before);
    },
  };
}

export const networkRuleEditor = withBefore('drule', (transaction, { id, dchecks }, before) => {
  const former = before?.dchecks ?? [];
  const earlier = dchecks.map((check) =>
    former.find(
      (each) =>
        each.dcheckid === check.dcheckid ||
        (each.type === check.type && each.ports === check.ports && each.key_ === check.key_),
    ),
  );
  const ids = numbered(
    id,
    earlier.map((each) => each?.dcheckid ?? 0),
    former.map(({ dcheckid }) => dcheckid),
  );
  dchecks.forEach(({ type, key_: key, ports }, place) => {
    const isAsked = type >= ProbeType.agent && type <= ProbeType.SNMPv3 && type !== ProbeType.ICMP;
    if (isAsked && key === '') throw new InvalidInput('a check of this type needs it', ['dchecks', place, 'key_']);
    if (type !== ProbeType.ICMP && ports === '0')
      throw new InvalidInput('a check of this type needs it', ['dchecks', place, 'ports']);
  });
  const checks = dchecks.map((check, place) => ({
    ...check,
    dcheckid: ids[place]!,
    snmpv3_authpassphrase: check.snmpv3_authpassphrase ?? earlier[place]?.snmpv3_authpassphrase ?? '',
    snmpv3_privpassphrase: check.snmpv3_privpassphrase ?? earlier[place]?.snmpv3_privpassphrase ?? '',
  }));
  transaction.update('drule', id, { dchecks: checks });
  // An action's condition may name a check that the rule no longer has.
  transaction.repairSoftReferencesLater();
});

/** A link may name a new element by any id that the client has given it. */
const wholeMapEditor = withBefore('map', (transaction, { id, selements, links }, before) => {
  const given = selements.map(({ selementid }) => selementid);
  const ids = numbered(id, given, before?.selements.map(({ selementid }) => selementid) ?? []);
  const end = (selementid: number): number | undefined => ids[given.indexOf(selementid)];
  const placeless = selements.findIndex(
    ({ elementtype, elements }) => elementtype !== ElementType.image && elements.length === 0,
  );
  if (placeless !== -1)
    throw new InvalidInput('must say what the element stands for', ['selements', placeless, 'elements']);
  const joined = links.flatMap((link, place) => {
    const [selementid1, selementid2] = [end(link.selementid1), end(link.selementid2)];
    if (selementid1 && selementid2) return { ...link, selementid1, selementid2 };
    if (links === before?.links) return [];
    throw new InvalidInput('must join two elements of the map', ['links', place]);
  });
  transaction.update('map', id, {
    selements: selements.map((each, place) => ({ ...each, selementid: ids[place]! })),
    links: joined,
  });
});

/** An element that a client sends with its id keeps the fields that it leaves out. */
export const mapEditor: Editor = {
  ...wholeMapEditor,
  update(transaction, id, input) {
    const known = new Map(transaction.require('map', id).selements.map((each) => [each.selementid, each]));
    const completed = (given: Input | null): Input => ({ ...known.get(Number(given?.selementid)), ...given });
    wholeMapEditor.update(
      transaction,
      id,
      Array.isArray(input.selements) ? { ...input, selements: input.selements.map(completed) } : input,
    );
  },
};
