import { describe, expect, it } from "@effect/vitest"
import { examples, marks } from "./support.ts"

const sql = (signature, body) => `${signature} language sql as $$ ${body} $$`
const pl = (signature, body, declarations = "") =>
  `${signature} language plpgsql as $$ declare ${declarations} begin ${body} end $$`
const int = (body, declarations = "x int; y int;") => pl("() returns int", body, declarations)

describe("routines", () => {
  const { routines } = examples(`
    set check_function_bodies = off;
    create function fail(message text) returns void language plpgsql as $$ begin raise '%', message; end $$;
    create function name_of(author) returns text language sql as 'select $1.name';
    create function same(a int) returns int language sql as 'select a';
    create function strictly(a int) returns int strict language sql as 'select 1';
    create function lenient(a int) returns int language sql as 'select coalesce(a, 0)';
    create function even(n int) returns boolean language sql as 'select case when n = 0 then true else odd(n - 1) end';
    create function odd(n int) returns boolean language sql as 'select case when n = 0 then false else even(n - 1) end';
    create function ping(n int) returns int language sql as 'select case when n = 0 then 1 else pong(n - 1) end';
    create function pong(n int) returns int language sql as 'select case when n = 0 then null else ping(n - 1) end';
    create function tagged(p_a int, b int) returns int language sql as 'select p_a';
    comment on function tagged is '@nullable a';
    create procedure clear(inout a int, out b int) language plpgsql as $$ begin a := null; b := 1; end $$;
    create function touch() returns trigger language plpgsql as $$ begin new.at := now(); return new; end $$;
    create function skip() returns trigger language plpgsql as $$ begin if new.id = 1 then return null; end if; return new; end $$;
    create table touched (id int primary key, at date);
    create trigger t before insert or update on touched for each row execute function touch();
    create table skipped (id int primary key) partition by list (id);
    create table skipped_1 partition of skipped default;
    create trigger t before insert on skipped_1 for each row execute function skip()`)

  routines("gives NULL when a query may find no row", [
    ["!>?", sql("(p_id int) returns text", "select name from author where id = p_id")],
    ["!", sql("() returns setof text", "select name from author")],
    ["!", sql("() returns bigint", "select count(*) from author")],
    ["?", sql("() returns bigint", "select count(*) from author group by name")],
    ["!!", sql("(out id int, out name text)", "select id, name from author")],
    ["??", pl("(out a int, out b text)", "select id, name into a, b from author;")],
    ["!>!", "(a int) returns int return a + 1"],
    ["?>!", sql("(a int = null) returns setof int", "select a from book where id = a")],
    ["?>?", sql("(a int = null) returns setof bigint", "select a + count(*) from book where id = a")],
    ["?>?", sql("(a int = null) returns setof int", "select a from book where id = a order by (select max(id))")],
    ["?>?", sql("(a int = null) returns setof int", "select a from book where id = a order by book.count")],
    ["?>?", sql("(a int = null) returns setof int", "select a from book where id = a group by ()")],
    ["!", "() returns int begin atomic select null::int; insert into author (name) values ('') returning id; end"],
    ["?", int("select id into x from book; return x;")],
    ["!", int("select id into strict x from book; return x;")],
    ["!", int("x := count(*) from book; return x;")]
  ])

  routines("knows when an INSERT returns a row", [
    ["!", int("insert into touched values (1) returning id into x; return x;")],
    ["?", int("insert into skipped values (1) returning id into x; return x;")],
    ["?", int("insert into touched values (1) on conflict do nothing returning id into x; return x;")],
    [
      "!",
      int("insert into touched values (1) on conflict (id) do update set at = null returning id into x; return x;")
    ],
    ["?", int("insert into touched select id from book returning id into x; return x;")]
  ])

  routines("learns from guards", [
    ["!", int("select id into x from book; if not found then raise 'no'; end if; return x;")],
    ["?", int("select id into x from book; perform 1; if not found then raise 'no'; end if; return x;")],
    ["!", int("select id, author_id into x, y from book; if y is null then return 0; end if; return x;")],
    ["!", int("select max(id) into x from book; if x is null then perform fail('no'); end if; return x;")],
    ["?", int("select max(id) into x from book; if x < 0 then raise 'no'; end if; return x;")],
    ["!", int("select max(id) into x from book; if coalesce(x, 0) = 0 then raise 'no'; end if; return x;")],
    ["?", int("select max(id) into x from book; if coalesce(x, 1) = 0 then raise 'no'; end if; return x;")],
    ["?", int("select max(id) into x from book; assert x is not null; return x;")],
    ["!", int("select * into b from book; if b is null then return 0; end if; return b.id;", "b record;")],
    ["!", int("x := (select max(id) from book); return x;", "x int not null := 0;")]
  ])

  routines("follows branches, loops and handlers", [
    ["?", int("if random() > 0.5 then x := 1; end if; return x;")],
    ["!", int("case when random() > 0.5 then x := 1; end case; return x;")],
    ["?", int("x := 1; y := 1; for i in 1..3 loop x := y; y := null; end loop; return x;")],
    ["!", int("x := 0; for b in select * from book loop x := x + b.id; end loop; return x;", "x int; b book;")],
    ["?", int("x := 1; for x in select id from book loop end loop; return x;")],
    ["!", int("loop select id into x from book; exit when found; end loop; return x;")],
    ["?", int("<<a>> begin exit a when random() > 0.5; x := 1; end; return x;")],
    ["?", int("x := 1; begin x := null; x := 1 / 0; exception when others then null; end; return x;")],
    ["!", int("x := 1; begin x := 1 / 0; exception when others then return length(sqlerrm); end; return x;")],
    ["?", int("x := 1; call clear(x, y); return x;")],
    ["!", int("call clear(x, y); return y;")]
  ])

  const text = (body) => pl("(t text) returns bigint", `${body} into x; return x;`, "x bigint; q text;")
  routines("reads dynamic SQL in which only quoted names and constants vary", [
    ["!>!", text("execute 'select count(*) from book where title = $1' using t")],
    ["!>!", text("execute format('select count(*) from %I.%1$I where %I = %L', t, t, t)")],
    ["!>!", text("q := 'select count(*) from '; q := q || quote_ident(t); execute q")],
    ["!>?", text("q := 'select 1'; if t = '' then q := q || ' where false'; end if; execute q")],
    ["!>?", text("execute 'select count(*) from ' || t")],
    ["?>?", text("execute format('select count(*) from %s where a = $1', t) using t")],
    ["!>?", text("execute format('select %L::int', t)")],
    ["!>!", text("q := 'from book'; execute format('select count(*) %s', q)")],
    ["!>?", text("q := 'from ' || quote_ident(nullif(t, '')); execute format('select count(*) %s', q)")],
    ["!>?", text("execute format('select count(*) from book_%I', t)")],
    ["!>?", text("execute format('select count(*) from book -- %I', t)")],
    ["!>?", text("execute format('select (select b.id from (select null::int id) %I) from (select 1 id) b', t)")],
    [
      "!>?",
      text("execute format('select (select b.id from (select 1) s left join %I on false) from (select 1 id) b', t)")
    ],
    [
      "!>?",
      text(
        "execute format('select (select id from (select %I from (select null::int id) n) s) from (select 1 id) b', t)"
      )
    ]
  ])

  routines("knows the rows of a cursor that it opened", [
    [
      "!",
      int(
        "open c; fetch c into x; if found then return x; end if; return 0;",
        "x int; c cursor for select id from book;"
      )
    ],
    ["?", int("open c; fetch c into x; return x;", "x int; c cursor for select id from book;")],
    [
      "!",
      pl(
        "() returns setof int",
        "open c for select id from book; loop fetch c into x; exit when not found; return next x; end loop;",
        "x int; c refcursor;"
      )
    ]
  ])

  routines("resolves names as PL/pgSQL does", [
    ["?", int("declare x int; begin x := 1; end; return x;")],
    ["!", int("<<a>> declare x int; begin declare x int; begin a.x := 1; end; return x; end;")],
    ["?", int(`${"x".repeat(64)} := null; return ${"x".repeat(63)};`, `${"x".repeat(63)} int := 1;`)],
    ["!>?", pl("(a int) returns int", "b := null; return a;", "b alias for $1;")],
    [
      "!",
      "() returns table (id int) language plpgsql as $$ #variable_conflict use_column\nbegin return query select id from book; end $$"
    ],
    [
      "?",
      "() returns table (id int) language plpgsql as $$ #variable_conflict use_variable\nbegin return query select id from book; end $$"
    ],
    ["!>?", sql("(note text) returns setof text", "select note from book")]
  ])

  routines("describes rows as the routine builds them", [
    ["!!?", pl("() returns author", "select * into a from author; return a;", "a author;")],
    ["???", pl("() returns setof author", "select * into a from author; return next a;", "a author;")],
    ["!??", pl("() returns author", "a.id := 1; return a;", "a author%rowtype;")],
    ["?????", sql("() returns setof book", "select b.* from author left join book b on false")],
    ["!!?", sql("() returns setof author", "select a from author a")],
    ["!?", pl("() returns table (a int, b int)", "a := 1; return next; b := 2; return next;")],
    ["!?", pl("(out a int, out b int)", "a := 1; if random() > 0.5 then return; end if; b := 1;")],
    ["!>!", sql("(a author) returns text", "select a.name")],
    ["!>?", sql("(a author) returns int", "select a.id")],
    ["!!?", sql("() returns author", "select row(author.*)::author from author")],
    ["!>!", sql("(a author) returns text", "select name_of(a)")],
    ["!?", sql("(out a text, out b text)", "select name_of(a), name_of(row(1, null, null)) from author a")]
  ])

  routines("proves a call from the arguments that it is given", [
    ["!?", sql("(out a int, out b int)", "select same(1), same(null)")],
    ["!?", sql("(out a int, out b int)", "select strictly(1), strictly(null)")],
    ["!", sql("() returns int", "select lenient(a => null)")],
    ["!??", sql("(out a boolean, out b int, out c int)", "select even(9), ping(9), pong(9)")]
  ])

  routines("accepts null where the body expects one", [
    [
      "!?>!",
      pl(
        "(p_name text, p_born date) returns int",
        "insert into author (name, born) values (p_name, p_born) returning id into x; return x;",
        "x int;"
      )
    ],
    [
      "?>!!?",
      pl("(s text) returns setof author", "return query select * from author where s is null or name ilike s;")
    ],
    ["???>!", sql("(a int, b int, c int default null) returns boolean", "select coalesce(a, 0) is distinct from b")],
    ["?!>?", sql("(n text, p int) returns void", "update book set note = trim(n), price = p")],
    ["?!>!", sql("(a int, b int) returns int", "select lenient(a) + same(b)")],
    ["?>?", sql("(a int) returns int", "select tagged(a, 1)")],
    ["!>!", "(a int) returns int strict language sql as 'select coalesce(a, 0)'"],
    ["?>?", "(a int default null) returns int strict language sql as 'select 1'"],
    ["?>?", "(a int) returns int language internal as 'int4abs'"],
    ["?>?", sql("(a int) returns int", "this is not SQL")],
    ["!>?", sql("(a jsonb) returns text", "select a::text")]
  ])
})

describe("large databases", () => {
  const chain = Array.from({ length: 2000 }, (_, i) => `create function c${i + 1}() returns int return c${i}() + 1`)
  const loops = `${"for i in 1..2 loop ".repeat(40)} x := x + 1; ${"end loop; ".repeat(40)}`
  const { inferred } = examples(
    [
      "create function c0() returns int return 0",
      ...chain,
      `create function nested${pl("(x int) returns int", `${loops} return x;`)}`
    ].join(";")
  )

  it("proves a chain of calls that is deeper than the stack", () => {
    expect(marks(inferred().routine("c2000").result([]))).toBe("!")
  })

  it("gives up on loops that would take too long", () => {
    expect(inferred().routine("nested").acceptsNull).toEqual([true])
  })
})
