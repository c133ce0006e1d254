import { type Access, editors } from '@tocsin/config';
import { type Action, idOfPart, MediaKind, type MediaType, OPERATION_LISTS, type User } from '@tocsin/model';
import { isSuperAdmin } from '../context.ts';
import { byList, embedded } from '../get/resource.ts';
import { type ConfigResource, defineResource } from './config-resource.ts';
import type { ResourceContext } from './context.ts';
import { relatedByIds } from './relations.ts';

export function mediaTypeResource({ config, resources }: ResourceContext): ConfigResource<MediaType> {
  /** Only a super admin may see the media of others. */
  const usersFor = (access: Access): User[] => (access.isSuperAdmin ? [...config.tables.user.all()] : [access.user]);
  const usersOf = ({ id }: MediaType, access: Access): number[] =>
    usersFor(access)
      .filter(({ medias }) => medias.some(({ mediatypeid }) => mediatypeid === id))
      .map((user) => user.id);
  const mediaOf = ({ id }: MediaType, access: Access): number[] =>
    usersFor(access).flatMap((user) =>
      user.medias.flatMap(({ mediatypeid }, index) => (mediatypeid === id ? idOfPart(user.id, index) : [])),
    );
  return defineResource(config, 'mediatype', {
    idName: 'mediatypeid',
    editor: editors.mediatype,
    writtenBy: isSuperAdmin,
    publicNames: ['name', 'type', 'status', 'maxattempts', 'description', 'selectActions', 'selectUsers'],
    adapt: ({ content_type: format, exec_params: lines, ...input }) => ({
      ...input,
      message_format: input.message_format ?? format,
      parameters:
        typeof lines === 'string' && lines !== ''
          ? lines
              .replace(/\n$/, '')
              .split('\n')
              .map((value) => ({ value }))
          : input.parameters,
    }),
    fields: {
      content_type: (type) => type.message_format,
      parameters: ({ type, parameters }) =>
        type === MediaKind.script ? parameters.map(({ value }, sortorder) => ({ sortorder, value })) : parameters,
    },
    conditions: { userids: byList(usersOf), mediaids: byList(mediaOf) },
    relations: {
      selectMessageTemplates: embedded('message_templates', (type) => type.message_templates),
      selectUsers: relatedByIds(resources, 'users', 'user', usersOf),
      selectActions: relatedByIds(resources, 'actions', 'action', ({ id }) =>
        config.tables.action.ids().filter((actionid) => sendsBy(config.tables.action.get(actionid), id)),
      ),
    },
  });
}

/** A message that names no media type goes by all of them. */
function sendsBy(action: Action, mediatypeid: number): boolean {
  return OPERATION_LISTS.some((list) =>
    action[list].some(({ opmessage }) => opmessage && [0, mediatypeid].includes(opmessage.mediatypeid)),
  );
}
