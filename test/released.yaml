# What has been released, which test_released.py checks. Add to it, and never take away.

signatures:
  swarm_tasks:load_scenario: source, *, law=None, robots=None
  swarm_tasks:load_policy: path, law=None
  swarm_tasks:controllability: system
  swarm_tasks:steer: scenario, start, goal, duration
  swarm_tasks:control_matrix: scenario, edge
  swarm_tasks:control_exponential: scenario, edge, t
  swarm_tasks:rate_matrix: scenario, rates
  swarm_tasks:realise: scenario, law, *, vectorised=False
  swarm_tasks:misplaced: counts, target
  swarm_tasks:settling_time: times, counts, target
  swarm_tasks:exit_time: law, start, duration
  swarm_tasks:mean_field: policy, start, times, robots=None
  swarm_tasks:simulate: policy, counts, duration, runs=1, seed=None, *, latency=0.0, step=None,
    samples=201, trace=(), imperfect_counts=None
  swarm_tasks:ImperfectCounts: loss=0.0, delay=0.0, noise=0.0
  swarm_tasks:peak_rate: policy
  swarm_tasks:design_policy: scenario, law=None, progress=None, *, search=True
  swarm_tasks:fewest_moves: scenario, start=None, target=None
  swarm_tasks:shortest_time: scenario, start=None, target=None
  swarm_tasks:analyze: bag, swarm=None, law=None
  swarm_tasks:sweep: scenario, *, law=None, robots=None, vary=None, level='jump', runs=20, seed=1,
    duration=None, as_published=False, out=None, jobs=None, executor=None, progress=None
  swarm_tasks:Scenario.target_counts: robots=None
  swarm_tasks:Scenario.initial_counts: robots=None
  swarm_tasks:Scenario.places_of: region, total=None
  swarm_tasks:Scenario.initial_kind_counts: ''
  swarm_tasks:Scenario.robot_kinds: ''
  swarm_tasks.control.places:Places.staffing: counts
  swarm_tasks.simulation.swarm:Swarm.standing_by_kind: ''
  swarm_tasks:Policy.rates: counts, robots=None
  swarm_tasks:Policy.target_counts: robots=None
  swarm_tasks:Policy.needs: region
  swarm_tasks:Policy.save: path
  swarm_tasks.analysis:analyze: bag, swarm=None, law=None
  swarm_tasks.analysis:Analysis.poses: times=None
  swarm_tasks.analysis:Analysis.decisions: times=None
  swarm_tasks.analysis:Analysis.verdict: ''
  swarm_tasks.analysis:Analysis.figures: robot=None
  swarm_tasks.analysis:Analysis.save: folder, robot=None
  swarm_tasks.analysis:Analysis.save_tables: folder
  swarm_tasks.analysis:Analysis.save_figures: folder, kind='svg', robot=None
  swarm_tasks.analysis:Analysis.save_gif: path
  swarm_tasks.analysis:Comparison: runs
  swarm_tasks.analysis:Comparison.verdict: ''
  swarm_tasks.analysis:Comparison.figures: ''
  swarm_tasks.analysis:Comparison.save: folder
  swarm_tasks.analysis:Comparison.save_tables: folder
  swarm_tasks.analysis:Comparison.save_figures: folder, kind='svg'
  swarm_tasks.topics:Topics: swarm='/swarm'
  swarm_tasks.topics:Topics.count: region
  swarm_tasks.topics:Topics.poses: region
  swarm_tasks.topics:Topics.relay: region
  swarm_tasks.simulation.fleet:run_fleet: policy, duration=1800.0, sensing='scan', seed=None,
    conditions=None, poses=None, simulator='builtin', obstacles=()
  swarm_tasks:UnmappedObstacle: polygon, appears=0.0, disappears=float('inf')
  swarm_tasks.simulation.swarm:Swarm.add_obstacle: obstacle
  swarm_tasks.simulation.swarm:Swarm.remove_obstacle: obstacle
  swarm_tasks.simulation.swarm:Swarm.close: name, corners
  swarm_tasks.simulation.swarm:Swarm.reopen: name
  swarm_tasks.simulation.fleet:Conditions: noise=0.01, sensing_age=(0.1, 0.3), command_delay=0.1
  swarm_tasks.simulation.planar:World: scenario, robots=None, seed=None, noise=0.0, poses=None,
    obstacles=(), kinds=None
  swarm_tasks.simulation.planar:World.measured: ''
  swarm_tasks.simulation.planar:World.set_velocity: i, linear, angular
  swarm_tasks.simulation.planar:World.set_goal: i, x, y
  swarm_tasks.simulation.planar:World.step: dt
  swarm_tasks.simulation.planar:World.scans: rays, robots=None

names:
- swarm_tasks:InputError
- swarm_tasks:Scenario
- swarm_tasks:Policy
- swarm_tasks:__version__
- swarm_tasks.robot.parking
- swarm_tasks.robot.floor
- swarm_tasks.robot.area
- swarm_tasks.robot.steering
- swarm_tasks.robot.safety
- swarm_tasks.robot.pilot
- swarm_tasks.scenario:Charging
- swarm_tasks.scenario:Kind
- swarm_tasks.topics:TaskGoal
- swarm_tasks.robot.agent:Agent.on_task_goal
- swarm_tasks.robot.agent:Agent.task_goal_status
- swarm_tasks.robot.agent:Agent.is_driving
- swarm_tasks.simulation.swarm:Swarm
- swarm_tasks.simulation.faults:FrozenPose
- swarm_tasks.fault_codes:FaultCode.MINORITY
- swarm_tasks.fault_codes:FaultCode.ONE_ROUTER
- swarm_tasks.fault_codes:FaultCode.EMPTY_GATEWAY

attributes:
  scenario: name robots regions edges target initial polygons control robot sources destinations
    targets obstacles ground fixed rest charging kinds priority
  control: law max_rate latency decide
  robot: radius max_speed max_turn max_acceleration
  policy: regions edges scenario certificate id law places
  lmi law: name gain_matrix
  ensemble: times counts final moves settling_times traces switches
  controllability: controllable witness explanation
  witness: upstream downstream
  schedule: duration peak_rate segments
  segment: duration rates
  analysis: summary policy regions robots times counts counts_by_position target mean_field
    kinds robot_kinds kind_counts filled
  comparison: summary runs
  conditions: noise sensing_age command_delay battery_life
  fleet run: poses final on_target moves given_up contacts least_gap least_wall_gap duration
    alarms kinds final_by_kind
  world: poses velocities scan_range contacts least_gap kinds

commands:
- init FILE --like NAME
- init FILE --map FILE --robots N --radius M
- edit SCENARIO --port N --no-browser
- show SCENARIO --law LAW --robots N --out FILE
- design SCENARIO --law LAW --robots N --out FILE --no-search
- simulate SCENARIO --law LAW --robots N --runs R --seed S --duration T --latency T --step
  DT --trace REGION --out DIR
- sweep SCENARIO --law A B --robots N M --vary KEY=V1,V2 --vary KEY=V --level jump bodies nodes
  --runs R --seed S --duration T --jobs J --as-published --out DIR
- steer SCENARIO --duration T --out DIR
- reproduce --out DIR --seed S --runs R --starts N --format FORMAT
- demo SCENARIO --law LAW --robots N --seed S --out DIR --duration T --command COMMAND
  --avoid AVOID --noise NOISE --view --port N --simulator mujoco
- gazebo SCENARIO --law LAW --robots N --seed S --out DIR
- record --out DIR --duration T --use-sim-time --swarm SWARM
- analyze BAG BAG --out DIR --csv --figures svg --gif --robot ROBOT --swarm SWARM
- status --swarm SWARM
- start --swarm SWARM
- stop --swarm SWARM
- retarget REGION=AMOUNT REGION=AMOUNT --swarm SWARM
- retarget REGION=TRAIT:N,TRAIT:N --priority REGION REGION
- retarget --priority
- doctor --swarm SWARM
- withdraw ROBOT ROBOT --swarm SWARM
- restore ROBOT ROBOT --swarm SWARM
- close NAME X,Y X,Y X,Y --swarm SWARM
- close NAME -1,2 3,-4
- reopen NAME --swarm SWARM
- demo --battery-life T --keep-running
- demo --speed X --no-ros --policy FILE
- demo --obstacle SHAPE --obstacle SHAPE
- demo --count-loss X --count-delay X --count-noise X
- simulate SCENARIO --count-loss X --count-delay X --count-noise X
- analyze BAG --law FILE --law FILE
- demo --link zenoh
- keys DIR ROBOT ROBOT --standby ROBOT ROBOT --revoke ROBOT ROBOT
- status --link ENDPOINTS --keys DIR
- doctor --link ENDPOINTS --keys DIR
- stop --link ENDPOINTS --keys DIR
- start --link ENDPOINTS --keys DIR
- withdraw ROBOT --link ENDPOINTS --keys DIR
- restore ROBOT --link ENDPOINTS --keys DIR
- close NAME X,Y X,Y --link ENDPOINTS --keys DIR
- reopen NAME --link ENDPOINTS --keys DIR
- init
- demo
- simulate SCENARIO --exact
- analyze BAG --figures pdf
- analyze BAG --figures png

json:
  init: file
  show lab: control control.latency control.law control.max_rate controllable edges initial
    name picture polygons regions robot robot.max_speed robot.max_turn robot.radius robots
    target robot.max_acceleration obstacles warnings
  design four_chain --law auto --no-search: decide choice choice.law choice.reason choice.relay
    choice.certified choice.relay.start choice.relay.others choice.relay.worst
    choice.relay.start.time choice.relay.start.moves
  show mixed: kinds places priority initial_kinds
  design mixed: kinds places priority
  design four_chain: expected expected.duration expected.moves expected.rest_time expected.runs
    expected.settling_time fewest_moves guarantees id initial law method needs out regions
    robots scenario shortest_time target tolerated_latency warnings
  design four_chain --law lmi: P decay_rate delay_margin epsilon guarantees id initial
    law max_gain needs out regions robots scenario target peak_rate
  simulate four_chain --law lmi --runs 2 --seed 1: converged duration each_run each_run.moves
    each_run.settling_time each_run.switches final final_deviation initial latency law
    moves regions robots runs scenario seed settled_runs settling_time step target
    peak_rate max_rate count_loss count_delay count_noise
  steer four_chain --duration 60: duration error goal peak_rate regions segments segments.duration
    segments.rate segments.source segments.start segments.target start
  gazebo lab: bridge robots warning world
  analyze BAG: closest_approach closest_approach.distance closest_approach.robots closest_approach.time
    contacts converged distance duration fewest_moves final final_by_decision final_by_position
    faults follows_law format joined law losses lost misplaced moves moves_after_target notes
    regions robots scenario settling_time settling_time_by_decision shortest_time stretches
    stretches.closest_approach stretches.closest_approach.distance stretches.closest_approach.robots
    stretches.closest_approach.time stretches.converged stretches.count_age stretches.count_age.max
    stretches.count_age.median stretches.count_age.p95 stretches.count_age.samples stretches.distance
    stretches.distance_per_robot stretches.distance_per_robot.max stretches.distance_per_robot.median
    stretches.distance_per_robot.p95 stretches.distance_per_robot.samples stretches.edges
    stretches.edges.expected_moves stretches.edges.follows_law stretches.edges.moves stretches.edges.observed_rate
    stretches.edges.policy_rate stretches.edges.source stretches.edges.target stretches.end
    stretches.expected_moves stretches.fewest_moves stretches.final stretches.final_by_decision
    stretches.final_by_position stretches.follows_law stretches.initial stretches.joined
    stretches.latency stretches.law stretches.lost stretches.misplaced stretches.moves
    stretches.moves_after_target stretches.observed_moves stretches.policy stretches.robots
    stretches.settling_time stretches.settling_time_by_decision stretches.shortest_time
    stretches.start stretches.target stretches.target_reached stretches.travel_time stretches.travel_time.max
    stretches.travel_time.median stretches.travel_time.p95 stretches.travel_time.samples
    swarm target warnings arrival_time dispatcher dispatcher.time dispatcher.distance
    stretches.arrival_time stretches.dispatcher stretches.dispatcher.time stretches.dispatcher.distance
    law_verdict closest_approach.uncertainty closest_approach.pose_interval stretches.law_verdict
    stretches.rate_factors.low stretches.rate_factors.high stretches.comparable stretches.no_bounds
    closures blockages unreachable stretches.unchecked_time
    time_origin stops stopped_time fully_staffed staffing stretches.stops stretches.stopped_time
    stretches.fully_staffed stretches.began_with
    law_digest peak_rate max_rate stretches.unchecked_cause stretches.peak_rate stretches.max_rate
    priority places kinds task_distance closest_approach.gap
  analyze BAG BAG/bag_0.mcap: converged groups groups.converged groups.law groups.median
    groups.median.distance groups.median.fewest_moves groups.median.moves groups.median.settling_time
    groups.median.settling_time_by_decision groups.median.shortest_time groups.robots
    groups.runs groups.scenario runs runs.name runs.stretches groups.median.arrival_time
    groups.interval.settling_time groups.interval.moves groups.confidence differences
    groups.median.dispatcher_time groups.median.dispatcher_distance groups.median.fully_staffed

sweep:
  result: runs summary failed manifest folder verdict figures
  runs.csv: law robots level seed status settling_time settling_time_by_decision moves
    steady_state_error arrival_time dispatcher_time distance dispatcher_distance contacts law_verdict
    warnings shortest_time fewest_moves time_limit peak_rate rate_scale step policy law_digest error
  summary.csv: law robots level runs settled failed settling_time settling_time_low settling_time_high
    moves steady_state_error arrival_time distance shortest_time fewest_moves dispatcher_time
    dispatcher_distance time_limit peak_rate rate_scale confidence
  json: command seeds versions platform scenario law_files out runs failed summary

tables:
  counts.csv: time region by_decision by_position target mean_field
  moves.csv: time robot source target moves travel_time
  poses.csv: time robot x y yaw region
  edges.csv: stretch source target moves expected_moves observed_rate policy_rate follows_law
  stretches.csv: stretch start end law policy robots misplaced converged settling_time
    settling_time_by_decision target_reached moves fewest_moves shortest_time moves_after_target
    travel_time_samples travel_time_median travel_time_p95 travel_time_max distance distance_per_robot_samples
    distance_per_robot_median distance_per_robot_p95 distance_per_robot_max lost joined
    closest_approach_distance closest_approach_time latency count_age_samples count_age_median
    count_age_p95 count_age_max observed_moves expected_moves follows_law arrival_time
    dispatcher_time dispatcher_distance law_verdict rate_factors_low rate_factors_high comparable
    closest_approach_uncertainty
  events.csv: time event subject detail
  runs.csv: run scenario stretch start end law policy robots misplaced converged settling_time
    settling_time_by_decision target_reached moves fewest_moves shortest_time moves_after_target
    travel_time_samples travel_time_median travel_time_p95 travel_time_max distance distance_per_robot_samples
    distance_per_robot_median distance_per_robot_p95 distance_per_robot_max lost joined
    closest_approach_distance closest_approach_time latency count_age_samples count_age_median
    count_age_p95 count_age_max observed_moves expected_moves follows_law arrival_time
    dispatcher_time dispatcher_distance

executables:
  swarm-tasks: swarm_tasks.cli
  swarm_agent: swarm_tasks.nodes.agent
  swarm_clock: swarm_tasks.nodes.clock
  swarm_counter: swarm_tasks.nodes.counter
  swarm_design: swarm_tasks.nodes.design
  swarm_gateway: swarm_tasks.nodes.gateway
  swarm_host: swarm_tasks.nodes.host
  swarm_markers: swarm_tasks.nodes.markers
  swarm_recorder: swarm_tasks.nodes.recorder
  swarm_sim: swarm_tasks.nodes.sim
  swarm_turtles: swarm_tasks.nodes.turtles
  swarm_view: swarm_tasks.nodes.view

launch arguments:
  sim.launch.py:
    simulator: builtin
    scenario: ''
    law: ''
    robots: ''
    seed: ''
    command: auto
    avoid: auto
    noise: '0'
    battery_life: ''
    obstacles: ''
    count_loss: '0'
    count_delay: '0'
    count_noise: '0'
    policy: ''
    speed: '1'
    host: ''
    link: ros
    gui: 'true'
    view: 'false'
    port: ''
    rviz: 'false'
    record: 'false'
    out: ''
    swarm: /swarm
  station.launch.py:
    scenario: ''
    policy: ''
    law: ''
    robots: ''
    autostart: 'false'
    link: ''
    keys: ''
    use_sim_time: 'false'
    view: 'false'
    port: ''
    rviz: 'false'
    record: 'false'
    out: ''
    swarm: /swarm
  robot.launch.py:
    name: ''
    up: ''
    map_frame: ''
    base_frame: ''
    navigator: ''
    laws: ''
    period: ''
    seed: ''
    simulated: ''
    cmd_vel: ''
    odom: ''
    scan: ''
    goal_pose: ''
    tf: ''
    params_file: ''
    required: 'true'
    link: ''
    keys: ''
    standby: ''
    listen: ''
    pose: odometry
    pose_topic: ''
    command: auto
    origin: ''
    region: ''
    kind: ''
    avoid: auto
    scan_mount: ''
    overhang: ''
    pose_timeout: ''
    delay: ''
    use_sim_time: 'false'
    swarm: /swarm

topic names:
  Topics().swarm: /swarm
  Topics().policy: /swarm/policy
  Topics().standby_policy: /swarm/standby_policy
  Topics().enabled: /swarm/enabled
  Topics().robots: /swarm/robots
  Topics().size: /swarm/size
  Topics().health: /swarm/health
  Topics().markers: /swarm/markers
  Topics().start: /swarm/start
  Topics().retarget: /swarm/retarget
  Topics().count("dock"): /swarm/regions/dock/count
  Topics().count("Küche 2"): /swarm/regions/Kuche_2_a0770762e9f1/count
  Topics().poses("dock"): /swarm/regions/dock/poses
  Topics().relay("dock"): /swarm/regions/dock/relay
  Topics().held("dock"): /swarm/regions/dock/held
  Topics().orders: /swarm/orders
  Topics().silent: /swarm/silent
  Topics().access: /swarm/access
  Topics().blockages("dock"): /swarm/regions/dock/blockages
  Topics().passages("dock"): /swarm/regions/dock/passages
  Topics().progress: /swarm/simulation/progress
  Topics("blue").policy: /blue/policy

heartbeat:
  region: a
  state: halted
  moves: '3'
  size: '4'
  policy: p
  enabled: 'true'
  pose: /pose
  origin: 1 2 3
  on_the_way: 'true'
  duty: busy
  orders: '2'
  away: 'true'
  blind: 'true'
  kind: scout
  routers: '2'
  standby: 'true'
  quorum: "0:12"
  closures: '{"spill": {"number": 1, "polygon": [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]}}'
  blockages: '[{"points": [[1.0, 2.0]], "radius": 0.1}]'
  insists: 'true'
  cleared: '[[3.0, 4.0]]'
  passage: '{"region": "a", "passage": "p", "entry": 0, "exit": 1, "inside": false}'

# A message of each kind, which must still be read, and written back with at least these keys.
messages:
  Orders: '{"robots": {}, "blockages": true, "closures": {"door": {"number": 2},
    "spill": {"number": 1, "polygon": [[0, 0], [1, 0], [0, 1]]}},
    "waiting": true, "quorum": "0:12", "standby": "tb1", "policy": "p", "running": true}'
  AccessReport: '{"closures": {"door": {"number": 2}},
    "blockages": [{"points": [[1, 2]], "radius": 0.1, "confirmed": false, "witnesses": ["tb"]}],
    "closed_edges": [{"from": "a", "to": "b"}],
    "unreachable": [{"region": "b", "position": [1, 2], "closure": ""}]}'
  RegionBlockages: '{"cleared": [[3, 4]], "closed": ["b"], "closed_to_kinds": {"lifter": ["c"]},
    "blockages": [{"points": [[1, 2]], "radius": 0.1, "confirmed": true, "witnesses": []}]}'
  PassageAnswers: '{"go": {"tb1": "p 0 1"}, "wait": {"tb2": "p 1 0"}}'

nodes:
  swarm_agent __ns:=/tb command:=twist:
    parameters:
      laws: ''
      use_sim_time: false
      swarm: /swarm
      period: 0.1
      pose: odometry
      command: auto
      region: ''
      kind: ''
      seed: ''
      simulated: false
      delay: 0.6
      overhang: ''  # which follows the radius, and is 0.07 for a Burger's
      origin: 0 0 0
      pose_timeout: 1.0
      pose_topic: ''
      avoid: auto
      scan_mount: ''  # which is 0 0 0 unless tf says otherwise
      up: z
      map_frame: map
      base_frame: ''
      link: ''
      keys: ''
      standby: false
      listen: ''
    topics:
      sends /tb/cmd_vel: Twist
      sends /swarm/robots: DiagnosticStatus
      sends /tb/task: String
      hears /tb/odom: Odometry
      hears /tb/scan: LaserScan
      hears /swarm/policy: String
      hears /swarm/enabled: Bool
      hears /swarm/size: UInt32
      hears /swarm/orders: String
      hears /tb/busy: Bool
      hears /tb/task_goal: PoseStamped
      sends /tb/task_goal_status: DiagnosticStatus
  swarm_agent __ns:=/tb command:=goal pose:=amcl:
    parameters:
      navigator: navigate_to_pose
    topics:
      sends /tb/goal_pose: PoseStamped
      sends /tb/closure_mask: OccupancyGrid
      sends /tb/task: String
      hears /tb/navigate_to_pose/_action/status: GoalStatusArray
      hears /tb/amcl_pose: PoseWithCovarianceStamped
      hears /tb/odom: Odometry
      hears /tb/scan: LaserScan
  swarm_agent __ns:=/tb command:=twist_stamped pose:=pose_stamped:
    parameters: {}
    topics:
      sends /tb/cmd_vel: TwistStamped
      sends /tb/task: String
      hears /tb/pose: PoseStamped
      hears /tb/scan: LaserScan
  swarm_agent __ns:=/tb pose:=pose_stamped up:=y:
    parameters: {}
    topics:
      sends /tb/swarm_agent/pose: PoseStamped
  swarm_design scenario:=four_chain law:=open_loop:
    parameters:
      use_sim_time: false
      swarm: /swarm
      autostart: false
      wait_for_recorder: false
      gateway: false
      simulated: false
      scenario: ''
      policy: ''
      law: ''
      robots: ''
    topics:
      sends /swarm/policy: String
      sends /swarm/enabled: Bool
      hears /swarm/robots: DiagnosticStatus
      hears /swarm/size: UInt32
      hears /swarm/enabled: Bool
      hears /swarm/health: DiagnosticStatus
      serves /swarm/start: Trigger
      serves /swarm/retarget: SetParametersAtomically
  swarm_counter:
    parameters:
      count_loss: 0.0
      count_delay: 0.0
      count_noise: 0.0
      seed: ''
      use_sim_time: false
      swarm: /swarm
      regions: ''
      forget_after: 5.0
      standby: false
      simulated: false
    topics:
      sends /swarm/size: UInt32
      sends /swarm/orders: String
      sends /swarm/silent: String
      sends /swarm/access: String
      hears /swarm/orders: String
      sends /swarm/health: DiagnosticStatus
      hears /swarm/policy: String
      hears /swarm/enabled: Bool
      hears /swarm/robots: DiagnosticStatus
  swarm_gateway:
    parameters:
      swarm: /swarm
      listen: ''
      keys: ''
      link: ''
    topics: {}
  swarm_sim scenario:=lab host:=1-1 scan:=true battery_life:=60:
    parameters:
      battery_life: ''
      obstacles: ''
      use_sim_time: false
      swarm: /swarm
      scenario: ''
      robots: ''
      host: ''
      seed: ''
      noise: 0.0
      rate: 10.0
      scan: false
      simulator: builtin
      command: auto
    topics:
      sends /robot_1/odom: Odometry
      sends /robot_1/scan: LaserScan
      sends /robot_1/battery_state: BatteryState
      sends /swarm/health: DiagnosticStatus
      hears /robot_1/goal_pose: PoseStamped
      hears /robot_1/cmd_vel: Twist
      hears /swarm/policy: String
      hears /swarm/enabled: Bool
  swarm_host scenario:=lab:
    parameters:
      use_sim_time: false
      swarm: /swarm
      scenario: ''
      robots: ''
      host: ''
      simulate: false
    topics:
      sends /swarm/robots: DiagnosticStatus
      sends /swarm/health: DiagnosticStatus
      hears /swarm/policy: String
      hears /swarm/enabled: Bool
  swarm_recorder out:=bag:
    parameters:
      use_sim_time: false
      swarm: /swarm
      out: ''
    topics:
      sends /swarm/health: DiagnosticStatus
      hears /swarm/policy: String
      hears /swarm/enabled: Bool
      hears /swarm/robots: DiagnosticStatus
      hears /swarm/health: DiagnosticStatus
      hears /swarm/size: UInt32
      hears /swarm/access: String
  swarm_view:
    parameters:
      use_sim_time: false
      swarm: /swarm
      port: ''
    topics:
      hears /swarm/size: UInt32
      hears /swarm/policy: String
      hears /swarm/robots: DiagnosticStatus
      hears /swarm/health: DiagnosticStatus
      hears /swarm/enabled: Bool
  swarm_markers:
    parameters:
      use_sim_time: false
      swarm: /swarm
    topics:
      sends /swarm/markers: MarkerArray
      hears /swarm/size: UInt32
      hears /swarm/policy: String
      hears /swarm/robots: DiagnosticStatus
      hears /swarm/health: DiagnosticStatus
      hears /swarm/enabled: Bool
  swarm_turtles __ns:=/turtlesim scenario:=lab:
    parameters:
      use_sim_time: false
      swarm: /swarm
      scenario: ''
      robots: ''
      seed: ''
      patience: 30.0
      period: 0.05
      clock: false
    topics: {}
  swarm_clock:
    parameters:
      use_sim_time: false
      swarm: /swarm
      period: 0.05
    topics:
      sends /clock: Clock
      hears /fast_clock: Clock
