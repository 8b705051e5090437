openapi: 3.0.3
info:
  title: harr_ros
  version: "1"
  description: >-
    Orders and operator actions for one running site. Every request is safe to repeat. Times count
    from the start of the run, in steps, or in seconds on a site with vehicles. Answers may gain
    keys in later releases.
paths:
  /api/tasks:
    post:
      operationId: submitTask
      summary: Order a payload moved. With a state folder, it is on disk before the answer comes.
      security: &token [{token: []}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Order"}}}
      responses:
        "201": {description: The order is new., content: &task {application/json: {schema: {$ref: "#/components/schemas/Task"}}}}
        "200": {description: The site has this order already., content: *task}
        "409": {description: The id is that of a task with other details., content: &error {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
        "401": &unauthorized {$ref: "#/components/responses/Unauthorized"}
        "422": &invalid {$ref: "#/components/responses/Invalid"}
        "503": &away {$ref: "#/components/responses/Away"}
        default: &refused {$ref: "#/components/responses/Refused"}
    get:
      operationId: listTasks
      summary: The unfinished tasks, and then the finished ones, latest first.
      parameters:
        - {name: search, in: query, description: "Text in the id, robot, station or places, in any case.", schema: {type: string}}
        - {name: state, in: query, schema: {type: array, items: {$ref: "#/components/schemas/State"}}}
        - {name: limit, in: query, schema: {type: integer, minimum: 0, maximum: 1000, default: 1000}}
        - {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
        - {name: id, in: query, description: Only these tasks; unknown ones are left out. It takes no other parameter., schema: {type: array, items: &name {$ref: "#/components/schemas/Name"}}}
      responses:
        "200": {description: The tasks., content: {application/json: {schema: {$ref: "#/components/schemas/Tasks"}}}}
        <<: &reading {"422": *invalid, "503": *away, default: *refused}
  /api/tasks/{id}:
    parameters: &id [{name: id, in: path, required: true, description: Percent-encoded UTF-8., schema: *name}]
    get:
      operationId: getTask
      summary: One task.
      responses:
        "200": {description: The task., content: *task}
        "404": &unknown {description: There is no such task., content: *error}
        <<: *reading
  /api/tasks/{id}/cancel:
    parameters: *id
    post: &cancel
      operationId: cancelTask
      summary: Withdraw a task whose payload is still at its source.
      security: *token
      responses:
        "200": {description: The task is cancelled., content: *task}
        "404": *unknown
        "409": &late {description: It is too late., content: *error}
        <<: &writing {"401": *unauthorized, <<: *reading}
  /api/tasks/{id}/abort:
    parameters: *id
    post: &abort
      operationId: abortTask
      summary: End a task at any stage. Its payload is no longer the site's.
      security: *token
      responses:
        "200": {description: "The task is aborted, or was cancelled before.", content: *task}
        "404": *unknown
        "409": *late
        <<: *writing
  /api/cancel:
    post:
      <<: *cancel
      operationId: cancelTaskByBody
      requestBody: &byId
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/TaskId"}}}
  /api/abort:
    post: {<<: *abort, operationId: abortTaskByBody, requestBody: *byId}
  /api/site:
    get:
      operationId: getSite
      summary: Robots, stations, closures and current problems.
      responses:
        "200": {description: The site., content: {application/json: {schema: {$ref: "#/components/schemas/Site"}}}}
        <<: *reading
  /api/site/close:
    post: &close
      operationId: close
      summary: Take parts out of service. All is done, or nothing.
      security: *token
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Parts"}}}
      responses: &stored
        "200": {description: It is stored., content: {application/json: {schema: {type: object}}}}
        <<: *writing
  /api/site/open:
    post: {<<: *close, operationId: open, summary: "Put parts back in service, removed robots too."}
  /api/site/charge:
    post:
      operationId: charge
      summary: Send robots to charge until they are full.
      security: *token
      requestBody: &robots
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Robots"}}}
      responses: *stored
  /api/site/remove:
    post:
      operationId: remove
      summary: Say that robots are off the floor, so that others may use their cells.
      security: *token
      requestBody: *robots
      responses:
        "200":
          description: It is stored.
          content:
            application/json:
              schema:
                type: object
                required: [aborted]
                properties:
                  aborted: {type: array, items: *name, description: The tasks whose payloads left with them.}
        <<: *writing
  /api/site/pause:
    post: &pause
      operationId: pause
      summary: Grant no robot any more of its route. This is no emergency stop.
      security: *token
      responses:
        "200":
          description: It is stored.
          content: {application/json: {schema: {type: object, required: [paused], properties: {paused: {type: boolean}}}}}
        <<: *writing
  /api/site/resume:
    post: {<<: *pause, operationId: resume, summary: Go on after a pause.}
  /api/resolve:
    post:
      operationId: resolve
      summary: Say whether a load or unload in doubt took place.
      security: *token
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Resolution"}}}
      responses:
        "200":
          description: The answer is on record.
          content:
            application/json:
              schema: {type: object, required: [subject, done], properties: {subject: {type: string}, done: {type: boolean}}}
        "404": {description: No such question is open., content: *error}
        "409": {description: It has the other answer already., content: *error}
        <<: *writing
  /api/events:
    get:
      operationId: streamEvents
      summary: Each change of a task's state, in order, as server-sent events.
      parameters:
        - &after {name: after, in: query, description: "The last event's id, or `latest`. Without it, all that are kept.", schema: {type: string}}
        - {name: Last-Event-ID, in: header, description: "Likewise, and it takes precedence.", schema: {type: string}}
      responses:
        "200":
          description: The events of the schema Event, and `away` once whenever the station manager stops answering.
          content: {text/event-stream: {schema: {type: string}}}
        <<: *reading
  /api/events.json:
    get:
      operationId: pollEvents
      summary: The same events, for a client that cannot stream.
      parameters:
        - *after
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 500, default: 500}}
      responses:
        "200": {description: The next events., content: {application/json: {schema: {$ref: "#/components/schemas/Events"}}}}
        <<: *reading
  /api/access:
    get:
      operationId: getAccess
      summary: Whether the server takes commands, and whether this request's token is right.
      security: [{}, {token: []}]
      responses:
        "200":
          description: Whatever the token.
          content:
            application/json:
              schema: {type: object, required: [writable, authorized], properties: {writable: {type: boolean}, authorized: {type: boolean}}}
        default: *refused
  /api/openapi.json:
    get:
      operationId: getDescription
      summary: This description.
      responses:
        "200": {description: OpenAPI 3.0., content: {application/json: {schema: {type: object}}}}
        default: *refused
  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics for Prometheus.
      responses:
        "200": {description: Also while the station manager is away., content: {text/plain: {schema: {type: string}}}}
        default: *refused
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: The token in the server's web_token_file.}
  responses:
    Unauthorized: {description: "The token is missing or wrong, or the server is read-only.", content: *error}
    Invalid: {description: The request is at fault; the same again will not help., content: *error}
    Away:
      description: The site did not answer, or is full. Send the same request again.
      headers: {Retry-After: {description: Seconds., schema: {type: integer}}}
      content: *error
    Refused: {description: "A foreign Host or Origin (403), or a request that is too slow (408), too large (413), compressed (415) or not HTTP (400).", content: *error}
  schemas:
    Error:
      type: object
      required: [error]
      properties: {error: {type: string, description: The reason and the fix.}}
    Name: {type: string, minLength: 1, maxLength: 100, description: Printable characters.}
    Point: {type: array, minItems: 2, maxItems: 2, items: {type: number}}
    Position:
      description: A place, a node on lanes, or [x, y] in the scenario's coordinates.
      oneOf: [*name, &point {$ref: "#/components/schemas/Point"}]
    Time:
      description: Steps since the start. With vehicles seconds, or text such as "15 min".
      oneOf: [{type: number, minimum: -1, maximum: 1000000000}, {type: string}]
    State: {type: string, enum: [waiting, assigned, carried, buffered, done, cancelled, aborted]}
    Order:
      type: object
      additionalProperties: false
      required: [id, source, destination]
      properties:
        id: *name
        source: &position {$ref: "#/components/schemas/Position"}
        destination: *position
        priority: {type: integer, minimum: -1000000000, maximum: 1000000000, default: 0, description: Higher goes first.}
        deadline: {$ref: "#/components/schemas/Time"}
        release: {$ref: "#/components/schemas/Time"}
    TaskId: {type: object, additionalProperties: false, required: [id], properties: {id: *name}}
    Robots:
      type: object
      additionalProperties: false
      required: [robots]
      properties: {robots: &names {type: array, items: *name}}
    Parts:
      type: object
      additionalProperties: false
      properties: {stations: *names, robots: *names, places: {type: array, items: *position}}
    Resolution:
      type: object
      additionalProperties: false
      required: [question, done]
      properties:
        question: {type: string, description: "FLEET/ID, as the problem's fix gives it."}
        done: {type: boolean, description: Whether the payload has changed hands.}
    Events:
      type: object
      required: [events, next, more]
      properties:
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}
        next: {type: string, description: What to give as `after` next time.}
        more: {type: boolean, description: Whether more are there already.}
    Event:
      type: object
      required: [id, event, data]
      properties:
        id: {type: string}
        event:
          type: string
          enum: [task, lost, reset]
          description: After `lost`, some events were too old to be kept. After `reset`, the site has another state.
        data: {oneOf: [{$ref: "#/components/schemas/Task"}, {$ref: "#/components/schemas/Notice"}]}
    Notice:
      type: object
      required: [message]
      properties:
        message: {type: string}
        count: {type: integer, description: How many events are lost.}
    Tasks:
      type: object
      required: [step, total, tasks]
      properties:
        step: {type: integer}
        seconds: {type: integer, description: "The same, on a site with vehicles."}
        total: {type: integer, description: "How many match, listed or not."}
        tasks: {type: array, items: {$ref: "#/components/schemas/Task"}}
    Task:
      type: object
      required: [id, state, source, source_name, destination, destination_name, priority, deadline,
        not_before, release, finished, fleet, robot, station, reason, sequence]
      properties:
        id: *name
        state: {$ref: "#/components/schemas/State"}
        source: &end {allOf: [*point], description: "A cell; with vehicles, metres."}
        source_name: &named {type: string, description: "Its place or node, or empty."}
        destination: *end
        destination_name: *named
        priority: {type: integer}
        deadline: {type: integer, description: Or -1.}
        not_before: {type: integer, description: "The order's `release`, or 0."}
        release: {type: integer, description: When it was released; -1 until then.}
        finished: {type: integer, description: When it ended; -1 until then.}
        fleet: {type: string, description: "The fleet that has it, or must move it next."}
        robot: {type: string, description: "The robot that fetches, carries or delivered it, or empty."}
        station: {type: string, description: "The station in whose buffer it lies, or empty."}
        reason: {type: string, description: "Why it was aborted or cannot be served, or empty."}
        sequence: {type: integer, description: The number of its latest event.}
    Site:
      type: object
      required: [step, paused, robots, stations, closures, problems, metrics]
      properties:
        step: {type: integer}
        seconds: {type: integer, description: "The same, on a site with vehicles."}
        paused: {type: boolean}
        robots: {type: array, items: {$ref: "#/components/schemas/Robot"}}
        stations: {type: array, items: {$ref: "#/components/schemas/Station"}}
        closures:
          type: object
          required: [stations, robots, removed, to_charge, places]
          properties:
            stations: *names
            robots: *names
            removed: *names
            to_charge: *names
            places:
              type: array
              items: {type: object, required: [place, position], properties: {place: *named, position: *point}}
        problems: {type: array, items: {$ref: "#/components/schemas/Problem"}}
        metrics: {type: object, description: The fields of the ROS message Metrics.}
    Robot:
      type: object
      required: [name, fleet, state, place, position, task, payload, waiting_for, charge]
      properties:
        name: *name
        fleet: *name
        state: {type: string, enum: [idle, driving, waiting, loading, unloading, stuck, closed, charging, removed]}
        place: *named
        position: *point
        task: {type: string, description: "The task that it works on, or empty."}
        payload: {type: string, description: "The task whose payload it carries, or empty."}
        waiting_for: {type: string, description: "Why it stands still, or empty."}
        charge: {type: number, nullable: true, description: "From 0 to 1, if it is known."}
    Station:
      type: object
      required: [name, in_service, capacity, fill, payloads]
      properties: {name: *name, in_service: {type: boolean}, capacity: {type: integer}, fill: {type: integer}, payloads: *names}
    Problem:
      type: object
      required: [node, subject, text, fixes]
      properties:
        node: {type: string}
        subject: {type: string}
        text: {type: string}
        fixes:
          type: array
          items:
            type: object
            required: [action, target, condition, command]
            properties:
              action: {type: string}
              target: {type: string}
              condition: {type: string, description: When this is the right thing to do.}
              command: {type: string, description: The same as a command line.}
