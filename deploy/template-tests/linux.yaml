# Run with: tocsin test deploy/template-tests/linux.yaml
# Each series has one value a minute. docs/expressions.md explains the format.
templates: [../templates/linux.yaml]
host: web1
tests:
  - name: a busy processor counts after five minutes
    series:
      agent.ping: 1x20
      system.cpu.util[,idle]: 80x3 5x6 80
    expect:
      - { at: 6m, problems: [], values: { 'system.cpu.util[,idle]': 95 } }
      - { at: 7m, problems: [The processor of web1 is over 90% busy] }
      - { at: 9m, problems: [] }

  - name: each file system has its own limit
    macros: { '{$DISK.MAX:"/var"}': 70 }
    series:
      agent.ping: 1x10
      vfs.fs.discovery: ['[{"{#FSNAME}":"/","{#FSTYPE}":"ext4"},{"{#FSNAME}":"/var","{#FSTYPE}":"xfs"}]']
      vfs.fs.size[/,pused]: _ 75x5
      vfs.fs.size[/var,pused]: _ 60+5x5
    expect:
      - { at: 3m, problems: [] }
      - at: 4m
        problems:
          - { name: /var on web1 is nearly full, severity: average, tags: { filesystem: /var } }

  - name: a silent agent
    series:
      agent.ping: 1x3
    expect:
      - { at: 4m30s, problems: [] }
      - { at: 5m30s, problems: [The agent of web1 is silent] }
