function broadfarm_serve(varargin)
% BROADFARM_SERVE  Runs algorithms for broadfarm, in MATLAB or Octave. Copy it as it is.
%
% Each argument is a struct with `name`, `version`, `solve` and, if it has any, `options` with their defaults.
% `solve` is a function from a problem to a plan. `timings` may name metrics that differ between repeats.
%
% A problem has `seed`, `options`, `parameters`, `users_m` (n x 2), `rate_mbps` (n x 1), and `mbs_m`, `low_m` and
% `high_m` (1 x 3). Its `count` and `backhaul_mbps` take m x 3 positions and give m x 1. Its `spectral_efficiency`
% gives m x n. For one position, that and `admit` give n x 1. `problem.solve('broad')` gives the plan of a built-in
% algorithm. The random generators are seeded for each trial.
%
% A plan has a `position`. It may have `admitted` (logical, or indices from 1), `metrics` (a struct of numbers),
% `iterations` and `upper_bound`. A vector as a metric is a trace, and so is `num2cell(x)` of a single number.
  % These are opened for each message, since an algorithm may call fclose('all').
  link = struct('in', '/dev/fd/3', 'out', '/dev/fd/4');
  names = cellfun(@(algorithm) algorithm.name, varargin, 'UniformOutput', false);
  % This reads each function's file now, so that a syntax error stops the start.
  cellfun(@(algorithm) nargin(algorithm.solve), varargin);
  introduced = cellfun(@(algorithm) rmfield(algorithm, 'solve'), varargin, 'UniformOutput', false);
  send(link, struct('algorithms', {introduced}));
  trial = receive(link);
  while ~isempty(trial)
    try
      algorithm = varargin{strcmp(names, trial.algorithm)};
      answer = encode(struct('trial', trial.trial, 'plan', solve(algorithm, trial, link)));
    catch failure
      answer = encode(struct('trial', trial.trial, 'error', describe(failure)));
    end
    send_line(link, answer);
    trial = receive(link);
  end
end

function plan = solve(algorithm, problem, link)
  for name = {'mbs_m', 'low_m', 'high_m'}
    problem.(name{1}) = problem.(name{1})';
  end
  for name = {'count', 'backhaul_mbps', 'spectral_efficiency', 'admit'}
    question = name{1};
    problem.(question) = @(positions) ask(link, question, positions);
  end
  problem.solve = @(name) built_in_plan(link, name);
  seed_generators(mod(problem.seed, 2^32));
  plan = algorithm.solve(problem);
  if isfield(plan, 'admitted') && ~islogical(plan.admitted)
    plan.admitted = numbered_from_0(plan.admitted, numel(problem.rate_mbps));
  end
end

function seed_generators(seed)
  rng(seed);
  if exist('OCTAVE_VERSION', 'builtin')
    % Octave has three more, which rng leaves alone.
    rande('state', [seed; 1]);
    randg('state', [seed; 2]);
    randp('state', [seed; 3]);
  end
end

function users = numbered_from_0(users, count)
  if ~isnumeric(users) || ~all(ismember(users(:), 1:count)) || numel(unique(users)) < numel(users)
    error('broadfarm:admitted', ['`admitted` must be logical, or distinct indices from 1 to %d; ', ...
                                 'for a mask of 0 and 1, write logical(mask)'], count);
  end
  users = users - 1;
end

function figures = ask(link, question, positions)
  if ~all(isfinite(positions(:))) || ~(size(positions, 2) == 3 || isequal(size(positions), [3, 1]))
    error('broadfarm:positions', '%s takes rows of three finite numbers: x, y and altitude', question);
  end
  send(link, struct(question, positions));
  reply = receive(link);
  figures = reply.(question);
end

function plan = built_in_plan(link, name)
  send(link, struct('solve', name));
  reply = receive(link);
  plan = reply.solve;
  plan.position = plan.position(:)';
end

function text = describe(failure)
  text = failure.message;
  for frame = failure.stack(:)'
    if isempty(strfind(frame.file, mfilename))
      text = sprintf('%s\n  in %s, line %d', text, frame.name, frame.line);
    end
  end
end

function message = receive(link)
  % Octave's fgetl would wait for the first character of the next line.
  file = fopen(link.in, 'r');
  line = fscanf(file, '%[^\n]', 1);
  fread(file, 1);
  fclose(file);
  message = [];
  if ~isempty(line)
    message = decode(line);
  end
end

function value = decode(text)
% As jsondecode, but with every digit of a number. Octave's is often off in the last bit, and sscanf is not.
  digits = regexprep(text, '"[^"\\]*(\\.[^"\\]*)*"|true|false|null', '');
  digits(ismember(digits, '{}[]:,')) = ' ';
  value = with_numbers(jsondecode(text), sscanf(digits, '%f'), 0);
end

function [value, used] = with_numbers(value, numbers, used)
% Replaces each number in `value` by the next of `numbers`, in the order of the text.
  if isnumeric(value)
    rows = permute(value, ndims(value):-1:1);
    places = find(~isnan(rows));
    rows(places) = numbers(used + (1:numel(places)));
    used = used + numel(places);
    value = permute(rows, ndims(value):-1:1);
  elseif iscell(value)
    for k = 1:numel(value)
      [value{k}, used] = with_numbers(value{k}, numbers, used);
    end
  elseif isstruct(value)
    [members, used] = with_numbers(struct2cell(value), numbers, used);
    value = cell2struct(members, fieldnames(value), 1);
  end
end

function send(link, message)
  send_line(link, encode(message));
end

function send_line(link, line)
  file = fopen(link.out, 'w');
  fprintf(file, '%s\n', line);
  fclose(file);
end

function text = encode(value)
% As jsonencode, but with every digit of a number.
  if isstruct(value) && isscalar(value)
    pairs = cellfun(@(name) ['"', name, '":', encode(value.(name))], fieldnames(value), 'UniformOutput', false);
    text = ['{', strjoin(pairs', ','), '}'];
  elseif iscell(value)
    text = ['[', strjoin(cellfun(@encode, value(:)', 'UniformOutput', false), ','), ']'];
  elseif ~isnumeric(value) || isempty(value)
    text = jsonencode(value);
  elseif ~isreal(value)
    text = jsonencode(num2str(value(1)));
  else
    if isscalar(value)
      text = sprintf('%.17g', value);
    else
      if isvector(value)
        value = value(:)';
      end
      text = sprintf(['[', repmat('%.17g,', 1, size(value, 2) - 1), '%.17g],'], value');
      text = text(1:end - 1);
      if ~isvector(value)
        text = ['[', text, ']'];
      end
    end
    text = regexprep(text, '-?Inf|NaN|NA', 'null');
  end
end
