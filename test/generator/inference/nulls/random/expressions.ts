/**
 * Random integer and boolean expressions.
 *
 * A scope lists the `names` of values and of `rows` that can be read, the `relations` that `FROM` can name and the
 * `routines` that can be called. Its `query` makes a subquery.
 * In a select list it may have the scopes that `aggregates` and `windows` read.
 */

export const columns = ["a", "b", "c"]

/** Runs one of the `[weight, make]` choices. */
export const choose = ({ random }, choices) => {
  let left = random.next() * choices.reduce((sum, [weight]) => sum + Number(weight), 0)
  return choices.find(([weight]) => (left -= Number(weight)) < 0)[1]()
}

export const maybe = ({ random }, odds, make) => (random.next() < odds ? make() : "")

export const deeper = (scope, changes?) => ({ ...scope, depth: scope.depth - 1, ...changes })

/** For a part in which the enclosing select list's aggregates and windows cannot stand. */
export const plain = (scope, changes?) => deeper(scope, { aggregates: undefined, windows: undefined, ...changes })

const leaf = (scope) =>
  choose(scope, [
    [scope.names.length && 12, () => scope.random.pick(scope.names)],
    [2, () => `${scope.random.int(0, 2)}::int`],
    [0.5, () => "null::int"]
  ])

const frames = [
  "",
  "rows between 1 preceding and current row",
  "rows between 2 preceding and 1 preceding",
  "rows between 1 following and unbounded following",
  "groups between current row and 1 following",
  "range between 1 preceding and 1 following",
  ...["current row", "group", "ties"].map((excluded) => `rows unbounded preceding exclude ${excluded}`)
]

export const windowOf = (scope) =>
  `(${maybe(scope, 0.3, () => `partition by ${leaf(scope)}`)} order by ${leaf(scope)} ${scope.random.pick(frames)})`

const aggregate = (scope, over = "") => {
  const { pick } = scope.random
  const rest = `${maybe(scope, 0.2, () => ` filter (where ${condition(scope)})`)} ${over}`
  return choose(scope, [
    [2, () => `(count(${pick(["*", integer(scope)])}) ${rest})::int`],
    [
      6,
      () => `(${pick(["sum", "max", "min", "avg", "bit_or", "var_pop", "var_samp"])}(${integer(scope)}) ${rest})::int`
    ],
    [1, () => `cardinality(array_agg(${integer(scope)}) ${rest})`],
    [1, () => `length(string_agg(${integer(scope)}::text, ',') ${rest})`]
  ])
}

const windowed = (scope) => {
  const { pick } = scope.random
  const over = `over ${pick(["w", "(w0)", windowOf(scope), windowOf(scope)])}`
  return choose(scope, [
    [3, () => aggregate(scope, over)],
    [1, () => `(${pick(["row_number()", "rank()", `ntile(1 + ${integer(scope)})`])} ${over})::int`],
    [2, () => `${pick(["first_value", "last_value", "lag"])}(${integer(scope)}) ${over}`],
    [3, () => `${pick(["lag", "lead"])}(${integer(scope)}, ${pick(["1", leaf(scope)])}, ${integer(scope)}) ${over}`]
  ])
}

export const call = (scope, routine) => {
  const next = deeper(scope)
  return choose(scope, [
    [4, () => `${routine}(${integer(next)}, ${integer(next)})`],
    [1, () => `${routine}(q => ${integer(next)}, p => ${integer(next)})`],
    [1, () => `${routine}(${integer(next)})`]
  ])
}

export const routinesOf = (scope, ...shapes) =>
  scope.routines.filter(({ shape }) => shapes.includes(shape)).map(({ name }) => name)

/** What a test of a name shows matters most for that name. */
export const favouring = (scope) =>
  scope.names.length === 0 ? scope : { ...scope, names: [0, 1].map(() => scope.random.pick(scope.names)) }

export const array = (scope) => {
  const next = deeper(scope)
  const inner = scope.depth > -1
  return choose(scope, [
    [4, () => `array[${integer(next)}, ${integer(next)}]`],
    [2, () => `'${scope.random.pick(["{}", "{1}", "{1,NULL}"])}'::int[]`],
    [0.3, () => "null::int[]"],
    [2, () => `(case when ${leaf(scope)} > 0 then array[1, 2] end)`],
    [scope.arrays?.length ? 6 : 0, () => scope.random.pick(scope.arrays)],
    [0.7, () => `array(select ${scope.random.pick(columns)} from t1)`],
    [0.7, () => `(select array_agg(s.${scope.random.pick(columns)}) from t1 s)`],
    [inner && 2, () => `(${array(next)} || ${scope.random.pick([array, integer])(next)})`],
    [inner && 0.5, () => `array[${array(next)}]`],
    [inner && 0.5, () => `array_remove(${array(next)}, ${integer(next)})`],
    [inner && 1, () => `coalesce(${array(next)}, ${array(next)})`]
  ])
}

export const integer = (scope) => {
  const { pick } = scope.random
  const next = deeper(scope)
  const int = () => integer(next)
  const inner = scope.depth > 0
  const [scalars, rows] = [routinesOf(scope, "scalar"), routinesOf(scope, "row", "outputs")]
  const branches = (near = favouring(next)) =>
    `when ${condition(near)} then ${integer(near)} ${maybe(scope, 0.3, () => `when ${condition(near)} then ${integer(near)}`)}
    ${maybe(scope, 0.9, () => `else ${integer(near)}`)}`
  return choose(scope, [
    [14, () => leaf(scope)],
    [scope.aggregates ? 14 : 0, () => aggregate(scope.aggregates)],
    [scope.windows ? 10 : 0, () => windowed(scope.windows)],
    [inner && 2, () => `(${int()} ${pick(["+", "-", "*", "&"])} ${int()})`],
    [inner && 3, () => `${pick(["coalesce", "coalesce", "greatest", "least", "nullif", "gcd"])}(${int()}, ${int()})`],
    [inner && 4, () => `(case ${branches()} end)`],
    [inner && 0.5, () => `(case ${int()} when ${int()} then ${int()} ${maybe(scope, 0.8, () => `else ${int()}`)} end)`],
    [inner && 2, () => `(${condition(next)})::int`],
    [scope.depth > -1 && 0.5, () => `(${int()} = any (${array(next)}::int[]))::int`],
    [inner && 0.5, () => `length(${pick(["concat", "concat_ws", "format", "ltrim"])}(${int()}::text, ${int()}::text))`],
    [inner && 0.5, () => `cardinality(array[${int()}] || ${int()})`],
    [inner && 0.3, () => `(array[${int()}])[${int()}]`],
    [inner && 0.3, () => `(row(${int()}, ${int()}, ${int()})::t1).${pick(columns)}`],
    [
      scope.depth > -1 && 1,
      () => `(select ${integer(plain(scope))} ${pick(["", "limit 1", "limit 0", "offset 1", "from t1 limit 1"])})`
    ],
    [scope.aggregates ? 2 : 0, () => `(select ${aggregate({ ...scope.aggregates, depth: 0 })} from t3 limit 1)`],
    [scope.depth > -1 && 1, () => call(scope, pick(["former", "latter"]))],
    [inner && 2, () => `(select s.${pick(columns)} from (${scope.query(plain(scope))}) s limit 1)`],
    [inner && 1, () => `(select ${aggregate(plain(scope, { depth: 0, names: [...scope.names, "s.a"] }))} from t1 s)`],
    [inner && scalars.length && 3, () => call(scope, pick(scalars))],
    [inner && rows.length && 1, () => `(${call(scope, pick(rows))}).${pick(columns)}`],
    [scope.rows.length && 0.3, () => `(${pick(scope.rows)}).computed`],
    [scope.rows.length && 0.5, () => `${pick(["first_of", "first_if_any"])}(row(${pick(scope.rows)}.*))`],
    [scope.depth > -1 && 0.3, () => `${pick(["first_of", "first_if_any"])}((select s from t1 s limit 1))`],
    [
      routinesOf(scope, "row").length && inner && 1,
      () => `first_if_any(${call(scope, pick(routinesOf(scope, "row")))})`
    ],
    [scope.rows.length && 0.3, () => `(${pick(scope.rows)}).${pick(columns)}::int`],
    [inner && 0.1, () => `(select (s::parent).${pick(columns)} from shuffled s union all select 1 limit 1)`]
  ])
}

export const condition = (scope) => {
  const { pick } = scope.random
  const next = deeper(scope)
  const [int, test] = [() => integer(next), () => condition(next)]
  const inner = scope.depth > -1
  const not = () => pick(["", "not"])
  const column = () => `select s.${pick(columns)} from (${scope.query(plain(scope))}) s`
  return choose(scope, [
    [6, () => `${int()} ${pick(["=", "<>", "<=", ">"])} ${int()}`],
    [6, () => `${int()} is ${not()} null`],
    [scope.rows.length && 2, () => `${pick(scope.rows)} is ${not()} null`],
    [scope.rows.length && 0.3, () => `(${pick(scope.rows)}).computed = 1`],
    [scope.tests.length && 6, () => `${not()} ${pick(scope.tests)}`],
    [1, () => `${int()} is ${not()} distinct from ${pick([int(), "null"])}`],
    [1, () => `${int()} ${not()} in (${int()}, ${int()})`],
    [1, () => `${int()} ${not()} between ${maybe(scope, 0.2, () => "symmetric")} ${int()} and ${int()}`],
    [2, () => `${int()} <= ${pick(["any", "all"])} (${array(next)}::int[])`],
    [0.5, () => `(${int()}, ${int()}) ${pick(["=", "<>", "<"])} (${int()}, ${int()})`],
    [1, () => `coalesce(${int()}, ${pick([0, 0, 1])}) ${pick(["=", "<>", "<=", ">"])} ${pick([0, 0, 1])}`],
    [0.3, () => `${int()} || '{1}'::int[] <> '{}'`],
    [inner && 5, () => `(${test()} ${pick(["and", "or"])} ${test()})`],
    [inner && 2, () => `not (${test()})`],
    [inner && 1.5, () => `(${test()}) is ${not()} ${pick(["true", "false", "unknown"])}`],
    [scope.depth > 0 && 0.5, () => `${not()} exists (${scope.query(plain(scope))})`],
    [scope.depth > 0 && 1.5, () => `${int()} ${pick(["in", "not in", "> all", "<= any"])} (${column()})`]
  ])
}
