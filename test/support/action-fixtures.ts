/** A media type that posts each message to `url`, or to the address of the user if that is a URL. */
export const webhook = (name, url, fields = {}) => ({
  name,
  type: 4,
  maxsessions: 0,
  parameters: Object.entries({ url, to: '{ALERT.SENDTO}', subject: '{ALERT.SUBJECT}', message: '{ALERT.MESSAGE}' }).map(
    ([parameter, value]) => ({ name: parameter, value }),
  ),
  script: `var request = new HttpRequest(); request.post(JSON.parse(value).url, value);
    if (request.getStatus() !== 200) throw 'status ' + request.getStatus(); return 'OK';`,
  ...fields,
});

/** An operation of an action that sends a message to one user. */
export const messageOperation = (userid, subject, fields = {}, message = '-') => ({
  operationtype: 0,
  opmessage: { default_msg: 0, subject, message },
  opmessage_usr: [{ userid }],
  ...fields,
});

/** An action's filter for the problems of one host. */
export const hostFilter = (value) => ({ evaltype: 0, conditions: [{ conditiontype: 1, operator: 0, value }] });
