# Posts every problem and its end as {"text": …} to CHAT_URL, which suits an incoming webhook of Slack or Mattermost.
tocsin:
  macros:
    - { macro: '{$CHAT.URL}', type: 1, value: '${env:CHAT_URL}' }
  media_types:
    - name: Chat
      type: 4
      parameters:
        - { name: url, value: '{$CHAT.URL}' }
        - { name: text, value: '{ALERT.SUBJECT}' }
      script: |
        var params = JSON.parse(value), request = new HttpRequest();
        request.addHeader('Content-Type: application/json');
        request.post(params.url, JSON.stringify({ text: params.text }));
        if (request.getStatus() >= 300) throw 'the chat answered with the status ' + request.getStatus();
        return 'OK';
      message_templates:
        - { eventsource: 0, recovery: 0, subject: '{HOST.NAME}: {EVENT.NAME}' }
        - { eventsource: 0, recovery: 1, subject: 'Resolved on {HOST.NAME}: {EVENT.NAME}' }
  users:
    # It has no password, so nobody can sign in as it. Its role lets it hear of every host.
    - username: chat
      roleid: Super admin role
      medias: [{ mediatypeid: Chat, sendto: channel }]
  actions:
    - name: Tell the chat
      eventsource: 0
      operations: [{ operationtype: 0, opmessage: { default_msg: 1 }, opmessage_usr: [{ userid: chat }] }]
      recovery_operations: [{ operationtype: 11, opmessage: { default_msg: 1 } }]
