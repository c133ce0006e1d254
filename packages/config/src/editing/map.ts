import { ElementType, InvalidInput } from '@tocsin/model';
import type { Editor, Input } from './editor.ts';
import { assignPartIds, editorWithParts } from './parts.ts';

/** A link may refer to a new element by a temporary id that the client chose. */
const baseEditor = editorWithParts('map', (transaction, { id, selements, links }, before) => {
  const given = selements.map(({ selementid }) => selementid);
  const ids = assignPartIds(id, given, before?.selements.map(({ selementid }) => selementid) ?? []);
  const assignedIdOf = (selementid: number): number | undefined => ids[given.indexOf(selementid)];
  const emptyIndex = selements.findIndex(
    ({ elementtype, elements }) => elementtype !== ElementType.image && elements.length === 0,
  );
  if (emptyIndex !== -1)
    throw new InvalidInput('must name the object that the element represents', ['selements', emptyIndex, 'elements']);
  const resolvedLinks = links.flatMap((link, index) => {
    const selementid1 = assignedIdOf(link.selementid1);
    const selementid2 = assignedIdOf(link.selementid2);
    if (selementid1 && selementid2) return { ...link, selementid1, selementid2 };
    if (links === before?.links) return [];
    throw new InvalidInput('must join two elements of the map', ['links', index]);
  });
  transaction.update('map', id, {
    selements: selements.map((element, index) => ({ ...element, selementid: ids[index]! })),
    links: resolvedLinks,
  });
});

/** An element that is sent with its id keeps the fields that the client omits. */
export const mapEditor: Editor = {
  ...baseEditor,
  update(transaction, id, input) {
    const known = new Map(transaction.require('map', id).selements.map((element) => [element.selementid, element]));
    const completed = (given: Input | null): Input => ({ ...known.get(Number(given?.selementid)), ...given });
    baseEditor.update(
      transaction,
      id,
      Array.isArray(input.selements) ? { ...input, selements: input.selements.map(completed) } : input,
    );
  },
};
