create table people (id int primary key, name text not null, email text not null, active boolean not null,
  created_at timestamptz not null, score float8 not null);
insert into people
select i, 'Person ' || i, 'person' || i || '@example.com', i % 2 = 0, timestamptz '2024-01-01Z' + i * interval '1.001 second', i / 7.0
from generate_series(1, 10000) i;

create function get_person(person_id int) returns people language plpgsql stable as $$
declare found_person people;
begin
  select * into found_person from people where id = person_id;
  return found_person;
end $$;

create function find_person(person_id int) returns setof people language sql stable
as $$ select * from people where id = person_id $$;

create function all_people() returns setof people language sql stable as 'select * from people';

create function many_people(n int) returns setof people language sql stable as $$
  select i, 'Person ' || i, 'person' || i || '@example.com', true, now(), i / 7::float8 from generate_series(1, n) i
$$;

create table teams (id int primary key, members people[] not null);
insert into teams select t, array(select p from people p where id > t * 9 order by id limit 20) from generate_series(1, 1000) t;
create function all_teams() returns setof teams language sql stable as 'select * from teams';

select exceptable.register('Refused', 'Always.');
create function refuse(n int) returns void language plpgsql as $$ begin perform exceptable.raise('Refused', 'no'); end $$;

create role member;
create function caller() returns int language sql stable
return (current_setting('request.jwt.claims')::json ->> 'sub')::int;
create table messages (id int primary key, recipient int not null, subject text not null, seen boolean not null);
insert into messages select i, 1 + i % 1000, 'Message ' || i, i % 3 = 0 from generate_series(1, 5000) i;
create index on messages (recipient);
alter table people enable row level security;
alter table messages enable row level security;
create policy own on people using (id = (select caller()));
create policy own on messages using (recipient = (select caller()));
grant select on people, messages to member;

create function profile() returns setof people language sql stable as 'select * from people';
create function inbox() returns setof messages language sql stable as 'select * from messages order by id desc';
create function unread() returns int language sql stable as 'select count(*)::int from messages where not seen';
