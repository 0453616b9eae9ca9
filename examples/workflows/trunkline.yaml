hours:
  office:
    timeZone: Europe/Berlin
    open: [mon-fri 08:00-17:30]

rules:
  - name: payments
    when: { called: ['2001'], direction: [inbound] }
    then: { workflow: cardPayment }
  - name: missed
    when: { direction: [inbound], outcome: [missed] }
    then: { workflow: returnMissedCall }
