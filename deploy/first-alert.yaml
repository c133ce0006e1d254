# Posts every problem and recovery as {"text": …} to the URL in the environment variable CHAT_URL. The incoming webhooks
# of Slack and Mattermost take this format. docs/alerting.md explains the numeric codes.
tocsin:
  macros:
    - { macro: '{$CHAT.URL}', type: 1, value: '${env:CHAT_URL}' } # type 1 is a secret macro
  media_types:
    - name: Chat
      type: 4 # webhook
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
    # This user has no password, so nobody can log in with it. A super admin is notified about every host.
    - username: chat
      roleid: Super admin role
      medias: [{ mediatypeid: Chat, sendto: channel }]
  actions:
    - name: Tell the chat
      eventsource: 0 # triggers
      # Send a message for the problem (type 0), and notify the same users of its recovery (type 11).
      operations: [{ operationtype: 0, opmessage: { default_msg: 1 }, opmessage_usr: [{ userid: chat }] }]
      recovery_operations: [{ operationtype: 11, opmessage: { default_msg: 1 } }]
