let guess = #{ t_in: 5500.4 };
guess.tin;
